"""What an analysis needs from the data, followed through derived outcomes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from sap_pipeline.plan.language.expressions import Expression, Node
from sap_pipeline.plan.language.formulas import Factor, Formula, Term
from sap_pipeline.plan.outcomes.inheritance import built_in_names
from sap_pipeline.plan.outcomes.types import COUNT
from sap_pipeline.plan.study import Study


@dataclass(frozen=True)
class DataNeeds:
    """One analysis's statement. Imputation, estimands, resampling and blinding ask this, and not the method's keys."""

    outcomes: tuple[str, ...]
    covariates: tuple[str, ...]
    terms: tuple[Term, ...]  # of its models, as they bear on one visit
    visits: Mapping[str, tuple[str, ...]]  # for each outcome, those whose values bear on the results
    joint: bool  # its outcomes are analysed together, as costs and effects are
    clustered: bool
    logged: bool
    linear: bool  # its estimates are linear in the outcome's values
    variance_by_arm: bool = False  # each arm has its own residual covariance
    receipt: Expression | None = None  # who had the treatment, where its estimates depend on that

    @property
    def variables(self) -> tuple[str, ...]:
        return (*self.outcomes, *self.covariates)


def computed_from(plan: Study, names: Iterable[str]) -> tuple[str, ...]:
    """`names`, and all the outcomes and columns that they are computed from."""
    found = list(dict.fromkeys(names))
    for name in found:
        found += [
            other for other in (plan.outcomes[name].inputs if name in plan.outcomes else ()) if other not in found
        ]
    return tuple(found)


def counted_tables(plan: Study, names: Iterable[str]) -> set[str]:
    """The tables whose records these outcomes count, themselves or through other outcomes."""
    outcomes = (plan.outcomes[name] for name in computed_from(plan, names) if name in plan.outcomes)
    expressions = (each for outcome in outcomes for each in (outcome.derive, *outcome.conditions) if each)
    return {str(call.value) for each in expressions for call in each.counts}


def sources(plan: Study, names: Iterable[str], listed: Sequence[str] = ()) -> tuple[str, ...]:
    """The outcomes and columns to impute, so that `names` become complete.

    A derived outcome gives way to its inputs, unless it is `listed` and made from columns that nothing else needs.
    """
    names = tuple(names)
    own = [name for name in listed if _from_columns(plan, name)]
    while True:
        found = _leaves(plan, names, own)
        kept = [name for name in own if not set(plan.outcomes[name].inputs) & set(found)]
        if kept == own:
            return found
        own = kept


def exposures(plan: Study, names: Iterable[str]) -> dict[str, str]:
    """The exposure column of each count among `names` and their inputs. A sum's terms share the sum's exposure.

    A count that names none has the column that a derived rate divides it by.
    """
    names = tuple(names)
    found = {
        name: divisor
        for name, divisor in divisors(plan, names).items()
        if name in plan.outcomes and plan.outcomes[name].kind is COUNT and divisor not in plan.outcomes
    }
    for name in computed_from(plan, names):
        outcome = plan.outcomes.get(name)
        if outcome is None or not (exposure := outcome.exposure or found.get(name)):
            continue
        found[name] = exposure
        if outcome.derive and all(node.operation in ("+", "name") for node in outcome.derive.root.walk()):
            found = dict.fromkeys(outcome.inputs, exposure) | found
    return found


def divisors(plan: Study, names: Iterable[str]) -> dict[str, str]:
    """What each variable is divided by, in rates such as `365 * falls / days` among `names` and their inputs."""
    found = {}
    for outcome in (plan.outcomes[name] for name in computed_from(plan, names) if name in plan.outcomes):
        factors = sorted(_factors(outcome.derive.root, 1), reverse=True) if outcome.derive else []
        if [power for power, _ in factors] == [1, -1] and all(name for _, name in factors):
            found[factors[0][1]] = factors[1][1]
    return {name: by for name, by in found.items() if by not in built_in_names(plan.design)}


def _factors(node: Node, power: int) -> Iterator[tuple[int, str]]:
    """A product's factors other than numbers, each with its power, 1 or -1, and its name if it is a plain name."""
    if node.operation in ("*", "/"):
        yield from _factors(node.arguments[0], power)
        yield from _factors(node.arguments[1], power if node.operation == "*" else -power)
    elif node.operation != "number":
        yield power, str(node.value) if node.operation == "name" else ""


def unread_visits(plan: Study, analyses: Iterable[DataNeeds], name: str, listed: Sequence[str] = ()) -> set[str]:
    """An outcome's follow-up visits that no analysis reads. As a covariate or another's input, it is read at all."""
    unread = set(plan.follow_up_visits(name))
    for analysis in analyses:
        others = [other for other in analysis.outcomes if other != name]
        if name in sources(plan, [*others, *analysis.covariates], listed):
            return set()
        if name in analysis.outcomes:
            unread -= set(analysis.visits[name])
    return unread


def _from_columns(plan: Study, name: str) -> bool:
    outcome = plan.outcomes.get(name)
    return outcome is not None and outcome.recomputed and not set(outcome.inputs) & set(plan.outcomes)


def _leaves(plan: Study, names: Iterable[str], whole: Sequence[str]) -> tuple[str, ...]:
    found, seen, waiting = [], set(built_in_names(plan.design)) - set(plan.outcomes), list(names)
    while waiting:
        name = waiting.pop(0)
        if name in seen:
            continue
        seen.add(name)
        outcome = plan.outcomes.get(name)
        if outcome is not None and outcome.recomputed and name not in whole:
            waiting[:0] = outcome.inputs
        else:
            found.append(name)
        if outcome is not None and outcome.exposure:
            waiting.append(outcome.exposure)
    return tuple(found)


def person_terms(
    formulas: Sequence[Formula], covariates: Iterable[str], strata: Sequence[str], subgroups: Sequence[str]
) -> tuple[Term, ...]:
    """The formulas' terms without visit and time, which a model for each visit holds by construction.

    A covariate that is in no formula is a term by itself. Strata are crossed with one another, and subgroups with arm.
    """
    terms = [frozenset(f for f in term if f.variable not in each.times) for each in formulas for term in each.terms]
    for factor in (Factor(name, "category") for name in subgroups):
        terms += [frozenset({factor}), frozenset({factor, Factor("arm")})]
    held = {factor.variable for term in terms for factor in term} | set(strata)
    terms += [frozenset({Factor(name)}) for name in covariates if name not in held]
    factors = [Factor(name, "category") for name in strata]
    terms += [frozenset(each) for size in range(len(factors)) for each in combinations(factors, size + 1)]
    return tuple(term for term in dict.fromkeys(terms) if term)
