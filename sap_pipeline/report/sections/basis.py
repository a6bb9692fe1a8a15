"""What a result rests on, in plain words: its estimand, the people analysed, and the values at its endpoint."""

from collections import Counter

from sap_pipeline.errors import counted, listed
from sap_pipeline.methods.registry import reporting_of
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.imputations.multiple import NormalModel, Supplied
from sap_pipeline.plan.estimands import Event, Handling
from sap_pipeline.plan.model import Plan
from sap_pipeline.presentation.estimates.clusters import clusters_in_words, correlation_in_words
from sap_pipeline.presentation.formats import lower_first, titled, uncapitalised, words
from sap_pipeline.presentation.prose import expression_in_words
from sap_pipeline.presentation.view import View, variable_label
from sap_pipeline.results.accounts import Account
from sap_pipeline.results.analysed import OBSERVED_DATA

_FATES = {
    "set_aside": "set aside after an intercurrent event",
    "failure_values": "counted as failures",
    "filled_in": "filled in by the data set's derived rows",
    "missing": "missing",
}


def estimand_in_words(view: View[Analysis]) -> str:
    """It says 'intention to treat' only of everyone randomised, with every value kept."""
    plan, spec = view.plan, view.spec
    if own := reporting_of(spec).estimand:
        return own(view)
    handlings = plan.estimands[spec.estimand].events if spec.estimand else {}
    population = plan.populations.get(spec.population or "")
    where = population and population.where
    who = "everyone randomised" + (" and not excluded" if view.has_exclusions else "")
    if where:
        who = f"those with {uncapitalised(expression_in_words(plan, where))} ({uncapitalised(view.population)})"
    if spec.lacks_comparison(plan.design):
        return f"The outcome in {listed(map(view.label, spec.arms))}, with no randomised comparison."
    events = listed((_strategy(view, *item) for item in handlings.items()), len(handlings))
    if where:
        return f"The effect in {', '.join(filter(None, (who, events)))}. This is not everyone who was randomised."
    text = f"The effect in {who}, {events or 'as allocated, whatever treatment they took'}."
    if any(handling.strategy in ("hypothetical", "while_on_treatment") for handling in handlings.values()):
        return f"{text} This is not the intention-to-treat effect."
    return text if view.has_exclusions or events else f"{text.removesuffix('.')} (intention to treat)."


def _strategy(view: View[Analysis], name: str, handling: Handling) -> str:
    event = view.plan.events[name]
    what = f"{uncapitalised(titled(name, event))} ({definition_of(view.plan, event)})"
    assumption = _assumption(view, handling)
    if handling.strategy == "hypothetical" and assumption not in ("", "missing_at_random"):
        return f"with values from {what} on replaced by imputed ones"
    return {
        "hypothetical": f"had {what} not occurred: a hypothetical effect",
        "treatment_policy": f"whether or not {what} occurred",
        "composite": f"with {what} counted as a failure",
        "while_on_treatment": f"for as long as {what} had not occurred",
    }[handling.strategy]


def definition_of(plan: Plan, event: Event) -> str:
    if event.missed_in_a_row:
        return f"{counted(event.missed_in_a_row, 'visit')} missed in a row"
    if event.when:
        return f"{plan.design.if_visits('the first visit at which', 'if')} {expression_in_words(plan, event.when)}"
    column = event.visit_column or event.date_column or event.time_column
    return f"as recorded in '{variable_label(plan, str(column))}'"


def _assumption(view: View[Analysis], handling: Handling | None = None) -> str:
    """Empty where nothing is imputed, or where it was imputed elsewhere."""
    imputation = view.plan.imputations.get(view.spec.imputation or "")
    if isinstance(imputation, NormalModel):
        return (handling and handling.assumption) or imputation.assumption
    return "" if imputation is None or isinstance(imputation, Supplied) else "missing_at_random"


def accounts_of(view: View[Analysis], outcome: str | None) -> list[Account]:
    return [each for each in view.results.findings.accounts if (each.analysis, each.outcome) == (view.name, outcome)]


def people_in_words(view: View[Analysis], outcome: str | None) -> str:
    """'106 of 108 randomised (53 of 54 in A and 53 of 54 in B).'"""
    accounts = accounts_of(view, outcome)
    if not accounts:
        return ""
    analysed, randomised = (sum(getattr(each, key) for each in accounts) for key in ("analysed", "randomised"))
    if analysed == randomised:
        return f"All {analysed:,} randomised ({listed(f'{a.analysed:,} to {view.label(a.arm)}' for a in accounts)})."
    by_arm = listed(f"{each.analysed:,} of {each.randomised:,} in {view.label(each.arm)}" for each in accounts)
    reasons = Counter[str]()
    for left in (left for each in accounts for left in each.left_out):
        reasons[_reason(view, left.stage, left.reason)] += left.participants
    left_out = "; ".join(f"{count:,} {reason}" for reason, count in reasons.items() if count)
    return f"{analysed:,} of {randomised:,} randomised ({by_arm}). Left out: {left_out}."


def _reason(view: View[Analysis], stage: str, reason: str) -> str:
    if stage == "population":
        return f"outside the population '{view.population}'"
    return (
        f"excluded ({uncapitalised(reason)})"
        if stage == "exclude"
        else f"({lower_first(with_label(view.plan, reason))})"
    )


def with_label(plan: Plan, reason: str) -> str:
    """A reason for leaving someone out, with the label of the variable that they lack."""
    name = reason.removeprefix("Missing ")
    return reason if name == reason else f"Missing {uncapitalised(variable_label(plan, name))}"


def clustering_in_words(view: View[Analysis], outcome: str | None) -> str:
    """The clusters analysed, and the intracluster correlation."""
    clusters = clusters_in_words(view.pick(outcome=outcome), None)
    correlation = correlation_in_words(view, outcome) if outcome else ""
    if not clusters:
        return ""
    return clusters + (f"; the intracluster correlation was {correlation}." if correlation else ".")


def completeness_in_words(view: View[Analysis]) -> str:
    """For an analysis that reads several outcomes together, and so has no one endpoint."""
    complete = view.value(outcome=None, quantity="participants", arm=None, given=OBSERVED_DATA)
    if complete is None:
        return ""
    return f"{counted(complete, 'participant')} had complete data; the others' gaps were imputed{_assuming(view)}."


def endpoints(view: View[Analysis], outcome: str) -> list[str | None]:
    """The visits of its hypotheses, or else the last. An average stands for all of its visits."""
    if view.target(outcome) is None:
        return list(view.spec.reported_visits(view.plan, outcome)[-1:])
    claims = view.spec.hypothesis or (None,)
    tested = (view.spec.tested(view.plan, outcome, claim)[1] for claim in claims)
    return list(dict.fromkeys(visit for name in tested for visit in view.spec.averages.get(str(name), (name,))))


def fates(view: View[Analysis], outcome: str, visit: str | None, arm: str) -> dict[str, float]:
    """What became of an arm's values. All but `imputed` add up to its people."""
    found = {name: view.observed_count(outcome, arm, visit, name) for name in ("observed", *_FATES, "imputed")}
    return found | {"observed": found["observed"] - found["failure_values"] - found["filled_in"]}


def values_in_words(view: View[Analysis], outcome: str, visit: str | None) -> str:
    """'Of 106 values at 1 month, 76 were observed, 8 set aside and 22 missing; 30 were imputed.'"""
    total = Counter[str]()
    for arm in view.arms if visit else ():
        total.update({name: int(count) for name, count in fates(view, outcome, visit, arm).items()})
    size, at = total.total() - total["imputed"], view.plan.design.at(visit)
    if size == total["observed"]:
        return f"All {counted(size, 'value')}{at} were observed." if size else ""
    others = (f"{total[name]:,} {text}" for name, text in _FATES.items() if total[name])
    observed = f"{total['observed']:,} {'was' if total['observed'] == 1 else 'were'} observed"
    text = f"Of {counted(size, 'value')}{at}, {listed([observed, *others])}"
    if not total["imputed"]:
        return f"{text}." if total["filled_in"] else f"{text}; none was imputed."
    return f"{text}; {total['imputed']:,} {'was' if total['imputed'] == 1 else 'were'} imputed{_assuming(view)}."


def _assuming(view: View[Analysis]) -> str:
    handlings = view.plan.estimands[view.spec.estimand].events.values() if view.spec.estimand else ()
    assumed = dict.fromkeys(filter(None, (_assumption(view, handling) for handling in (*handlings, None))))
    return f" ({' or '.join(words(each).lower() for each in assumed)})" if assumed else ""
