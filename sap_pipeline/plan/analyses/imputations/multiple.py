"""The `imputations` section."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from pydantic import Field

from sap_pipeline import limits
from sap_pipeline.errors import listed, suggest
from sap_pipeline.plan.analyses.imputations.log_scale import log_offsets
from sap_pipeline.plan.analyses.needs import DataNeeds, sources
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.data.tables import DataFile, check_wide
from sap_pipeline.plan.estimands import Assumption
from sap_pipeline.plan.language.expressions import Node
from sap_pipeline.plan.language.formulas import Factor, Formula, FormulaText, Term, parse_formula, term_name
from sap_pipeline.plan.outcomes.types import CONTINUOUS, ImputationMethod
from sap_pipeline.plan.section import Label, Labels, Section
from sap_pipeline.plan.study import Study


class Imputation(Section):
    """The keys that every imputation has."""

    outcomes: Labels = ()
    """The outcomes to complete. Those that the analyses use are added."""

    def variables(self, plan: Study, analyses: Iterable[DataNeeds]) -> tuple[str, ...]:
        """The outcomes and columns that it completes for these analyses."""
        needed = [name for analysis in analyses for name in analysis.variables]
        return sources(plan, (*self.outcomes, *needed, *self.auxiliaries(plan)), self.outcomes)

    def auxiliaries(self, plan: Study) -> tuple[str, ...]:
        return ()

    def logged(self, plan: Study, analyses: Iterable[DataNeeds]) -> dict[str, float]:
        """The variables that it models as log(x + c) for these analyses, each with its c."""
        return {}

    def draw_order(self, plan: Study, analyses: Sequence[DataNeeds]) -> tuple[str, ...]:
        """The variables and terms whose order decides its random draws."""
        return ()

    def check(self, refs: Checker[Study]) -> None:
        for name in self.outcomes:
            refs.at("outcomes").outcome(name)

    def check_use(self, refs: Checker[Study], users: Mapping[str, DataNeeds]) -> None:
        """Check it against the analyses that name it."""


class RandomImputation(Imputation):
    m: int = Field(default=100, ge=2, le=limits.IMPUTATIONS)
    """The number of imputed data sets."""
    export: bool = False
    """Write the data sets, with participant ids, to a CONFIDENTIAL file in mice's long layout."""

    def logged(self, plan: Study, analyses: Iterable[DataNeeds]) -> dict[str, float]:
        return log_offsets(plan, analyses, self.outcomes)


class Chained(RandomImputation):
    """Multiple imputation by chained equations, on one row for each participant."""

    method: Literal["chained"]
    auxiliary: Labels = ()
    """Further columns or outcomes that predict the missing values, or who has them."""
    iterations: int = Field(default=20, ge=1, le=1000)
    """The rounds that each chain runs."""
    donors: int = Field(default=5, ge=1, le=1000)
    """For predictive mean matching: how many of the nearest people a value is drawn from."""
    variable_methods: dict[Label, ImputationMethod] = {}
    """A variable's method. By default `pmm`, or `multinomial` for three or more categories without an order."""
    by_arm: bool = False
    """Impute each arm by itself, so that every predictor interacts with arm. `variance_by: arm` implies it."""
    arm_by_earlier_scores: Labels = ()
    """Outcomes whose equations hold products of arm with their earlier scores, whose weight may differ by arm."""
    cluster: bool = False
    """Give each cluster a random intercept. An analysis with clusters, or their column as an auxiliary, does too."""
    min_correlation: float = Field(default=0, ge=0, lt=1)
    """Use a predictor outside the analysis model only if it correlates this much with a variable or its missingness."""
    max_predictors: int | None = Field(default=None, ge=1, le=limits.DESIGN_COLUMNS)
    """Stop adding predictors from outside the analysis model at this many columns. By default the data set a limit."""

    def auxiliaries(self, plan: Study) -> tuple[str, ...]:
        """Without the arm and the cluster, which enter the equations in their own ways."""
        names = dict.fromkeys((*self.auxiliary, *self.arm_by_earlier_scores))
        return tuple(name for name in names if name not in (plan.design.arm, plan.design.cluster, "arm"))

    def draw_order(self, plan: Study, analyses: Sequence[DataNeeds]) -> tuple[str, ...]:
        terms = (term for analysis in analyses for term in analysis.terms)
        # A column or the arm by itself has its place among the variables.
        computed = (
            term_name(term)
            for term in terms
            if len(term) > 1 or any(f.function or f.variable in ("baseline", *plan.outcomes) for f in term)
        )
        return tuple(dict.fromkeys((*self.variables(plan, analyses), *computed)))

    def separates_arms(self, analyses: Iterable[DataNeeds]) -> bool:
        return self.by_arm or any(each.variance_by_arm for each in analyses)

    def clustered(self, plan: Study, analyses: Iterable[DataNeeds]) -> bool:
        return self.cluster or plan.design.cluster in self.auxiliary or any(each.clustered for each in analyses)

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        plan = refs.plan
        for name in self.auxiliaries(plan):
            if name in self.arm_by_earlier_scores:
                refs.at("arm_by_earlier_scores").outcome(name)
            else:
                refs.at("auxiliary").variable(name)
        if self.by_arm and self.arm_by_earlier_scores:
            refs.at("arm_by_earlier_scores").fail("'by_arm' already crosses every predictor with arm.", "Keep one.")
        if self.cluster:
            refs.at("cluster").cluster()

    def check_use(self, refs: Checker[Study], users: Mapping[str, DataNeeds]) -> None:
        plan = refs.plan
        held = self.variables(plan, users.values())
        for name, method in self.variable_methods.items():
            outcome, where = plan.outcomes.get(name), refs.at("variable_methods", name)
            if name not in held and outcome is not None and outcome.recomputed:
                where.fail(f"'{name}' is computed in each data set, not imputed.", "Name one of its inputs.")
            elif name not in held:
                where.fail(f"'{name}' is not in this imputation.", suggest(name, held))
            elif outcome is not None and method not in outcome.kind.imputed_by:
                message = f"'{method}' does not suit '{name}', which is {outcome.type}."
                where.fail(message, f"Choose from {listed(outcome.kind.imputed_by)}.")


class Supplied(Imputation, DataFile):
    """Data sets that were imputed elsewhere, one below the other, as from mice's `complete(x, "long")`."""

    method: Literal["supplied"]
    number: Label = ".imp"
    """The column that numbers the data sets. Rows numbered 0 are the original data, and are passed over."""
    wide: dict[Label, Label] = {}
    """Measures that have a column for each visit, as in `{bdi: "bdi.{visit}"}`."""

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        check_wide(refs, self.wide)


class NormalModel(Imputation):
    """Imputation from a multivariate normal model of each outcome's visits, with an unstructured covariance."""

    fixed: FormulaText | None = None
    """The model's fixed effects; by default baseline, arm and the analyses' terms, each crossed with visit."""
    assumption: Assumption = "missing_at_random"
    """What holds after the last observed visit, or from an event of the estimand for those who have one."""
    reference: Label | None = None
    """The arm that the assumption refers to; by default, control."""

    def modelled(self, plan: Study, analyses: Iterable[DataNeeds]) -> tuple[str, ...]:
        """The outcomes that get a model."""
        needed = [name for analysis in analyses for name in analysis.outcomes]
        return tuple(name for name in sources(plan, (*self.outcomes, *needed), self.outcomes) if name in plan.outcomes)

    def formula(self, plan: Study, outcome: str, analyses: Iterable[DataNeeds]) -> Formula:
        if self.fixed is not None:
            return self.fixed
        terms = [frozenset({Factor(name)}) for name in ("baseline", "arm")]
        terms += [term for analysis in analyses for term in analysis.terms]
        absent = {outcome} if plan.has_baseline(outcome) else {outcome, "baseline"}
        written = dict.fromkeys(_written(term) for term in terms if not absent & {f.variable for f in term})
        return parse_formula(f"({' + '.join(written)}) * visit")

    def lacking(self, plan: Study, outcome: str, analyses: Sequence[DataNeeds]) -> list[Term]:
        """The terms of this outcome's analyses that `fixed` leaves out."""
        if self.fixed is None:
            return []
        held = [{factor.variable for factor in term} for term in self.fixed.terms]
        if plan.baseline_visits(outcome):
            held.append({"baseline"})  # as a covariate, or else in the response
        own = [each for each in analyses if outcome in sources(plan, each.outcomes, self.outcomes)]
        terms = dict.fromkeys(term for analysis in own for term in analysis.terms)
        return [term for term in terms if not any({factor.variable for factor in term} <= each for each in held)]

    def check_use(self, refs: Checker[Study], users: Mapping[str, DataNeeds]) -> None:
        plan = refs.plan
        modelled = self.modelled(plan, users.values())
        if self.reference:
            refs.at("reference").arm(self.reference)
        for name in modelled:
            if plan.outcomes[name].kind is not CONTINUOUS:
                message = f"'{name}' is {plan.outcomes[name].type}, but this imputation draws on a normal model."
                refs.fail(message, "Impute it with 'method: chained'.")
        for name, analysis in users.items():
            if analysis.clustered:
                refs.fail(f"'{name}' has clusters, which this model lacks.", "Impute it with 'method: chained'.")
            if analysis.receipt:
                message = f"'{name}' depends on who received the treatment, which this model lacks."
                refs.fail(message, "Impute it with 'method: chained'.")
            for outcome in set(analysis.outcomes) & set(plan.outcomes):
                if not set(sources(plan, [outcome], self.outcomes)) & set(modelled):
                    refs.fail(f"'{outcome}' is made from columns, which get no model.", "List it under 'outcomes'.")
        if self.fixed is not None:
            refs.at("fixed").formula(self.fixed, modelled)
            if "arm" not in self.fixed.variables:
                refs.at("fixed").fail("Without 'arm', imputed values would hide the arms' difference.", "Add 'arm'.")


class ReferenceBased(NormalModel, RandomImputation):
    """Reference-based multiple imputation, with parameters drawn from their posterior, for Rubin's rules."""

    method: Literal["reference_based"]
    iterations: int = Field(default=100, ge=10, le=limits.ITERATIONS)
    """The Gibbs steps that each data set's own chain takes from the REML estimates."""

    def draw_order(self, plan: Study, analyses: Sequence[DataNeeds]) -> tuple[str, ...]:
        formulas = {name: self.formula(plan, name, analyses) for name in sorted(self.modelled(plan, analyses))}
        return tuple(f"{name} ~ {term_name(term)}" for name, each in formulas.items() for term in each.terms if term)


class ConditionalMean(NormalModel):
    """Each missing value is replaced by its conditional mean, and standard errors come from the jackknife."""

    method: Literal["conditional_mean"]

    def check_use(self, refs: Checker[Study], users: Mapping[str, DataNeeds]) -> None:
        super().check_use(refs, users)
        for name, analysis in users.items():
            if analysis.joint:
                refs.fail(f"'{name}' is an economic analysis, which needs drawn values.", "Use 'method: chained'.")
            elif not analysis.linear or not all(
                _linear_outcome(refs.plan, each, self.outcomes) for each in analysis.outcomes
            ):
                message = f"Conditional means are biased in '{name}', which is not linear in the imputed values."
                refs.fail(message, "Use 'method: reference_based'.")


def _linear_outcome(plan: Study, name: str, listed: tuple[str, ...], within: tuple[str, ...] = ()) -> bool:
    outcome = plan.outcomes.get(name)
    if outcome is None or name in within or name in sources(plan, [name], listed):
        return True
    inputs = all(_linear_outcome(plan, other, listed, (*within, name)) for other in outcome.inputs)
    return inputs and outcome.derive is not None and _degree(plan, outcome.derive.root) <= 1


def _degree(plan: Study, node: Node) -> int:
    """0 if an expression holds no imputed value, 1 if it is linear in them, and more otherwise."""
    if node.operation == "name":
        return int(node.value in plan.outcomes)
    degrees = [0] if node.operation == "baseline" else [_degree(plan, argument) for argument in node.arguments]
    if node.operation == "*":
        return sum(degrees)
    if node.operation == "/":
        return degrees[0] + 2 * degrees[1]
    return max(degrees, default=0) * (1 if node.operation in ("+", "-", "negate", "at", "sum", "mean") else 2)


def _written(term: Term) -> str:
    """A term as formula text, with its margins."""

    def factor_text(factor: Factor) -> str:
        name = factor.variable if factor.variable.isidentifier() else f"`{factor.variable}`"
        if factor.numbers:
            name += f", {factor.numbers[0]:.0f}" if factor.function == "poly" else f", {list(factor.numbers)}"
        return f"{factor.function}({name})" if factor.function else name

    return " * ".join(map(factor_text, sorted(term)))
