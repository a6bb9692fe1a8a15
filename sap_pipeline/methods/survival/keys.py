"""The plan keys that analyses of a time to an event share."""

from typing import Annotated, ClassVar

from pydantic import Field

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis, WithFormula
from sap_pipeline.plan.analyses.models.standard_errors import Unit
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.language.formulas import ROLES, FormulaText, parse_formula
from sap_pipeline.plan.outcomes.types import TIME_TO_EVENT
from sap_pipeline.plan.section import Labels, OneOrMore
from sap_pipeline.plan.study import Study

_MOST_TIMES = 50


class SurvivalAnalysis(Analysis):
    """An analysis of times to an event. Its rows have no visit."""

    weighs_arms: ClassVar[bool] = True

    outcome: Labels = Field(min_length=1)
    """A `time_to_event` outcome, or a list of them."""

    @property
    def subjects(self) -> tuple[str | None, ...]:
        return self.outcome

    @property
    def outcomes_used(self) -> tuple[str, ...]:
        return self.outcome

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.stratified_by

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        for name in self.outcome:
            outcome = refs.at("outcome").outcome(name, TIME_TO_EVENT.name)
            if outcome is not None and not outcome.kind.by_visit:
                self._check_estimand(refs.at("estimand"), name)
        for name in self.stratified_by:
            refs.at("strata").variable(name)
            if name in ("arm", refs.plan.design.arm):
                refs.at("strata").fail("Within strata of the arm, no arms can be compared.", f"Remove '{name}'.")
        if self.tipping_point:
            refs.at("tipping_point").fail("Times to an event are never imputed, so none can be shifted.", "Remove it.")

    def _check_estimand(self, refs: Checker[Study], name: str) -> None:
        plan, estimand = refs.plan, refs.plan.estimands.get(self.estimand or "")
        for key, handling in estimand.events.items() if estimand else ():
            event = plan.events.get(key)
            if event is None or handling.strategy == "treatment_policy":
                continue
            if len(plan.design.visits) < 2 and not event.is_timed(plan.outcomes[name]):
                fix = "Define it by 'time_column', or by 'date_column' and 'start_date'."
                refs.fail(f"The plan does not say when '{key}' happened, so it cannot end follow-up.", fix)
            if handling.strategy == "composite" and plan.outcomes[name].better is None:
                fix = "Give it 'better: higher' if the event is a harm, or 'better: lower' if it is a benefit."
                refs.fail(f"'{name}' does not say what a failure is, which the composite strategy needs.", fix)


class CurveAnalysis(SurvivalAnalysis):
    """A curve for each arm, and a test of each arm against control."""

    times: OneOrMore[Annotated[float, Field(ge=0)]] = Field(default=(), max_length=_MOST_TIMES)
    """The times at which to give each arm's curve and their differences, in the design's time unit."""
    strata: Labels = ()
    """Columns within whose categories the test compares the arms. The curves are not stratified."""

    @property
    def stratified_by(self) -> tuple[str, ...]:
        return self.strata

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        if self.imputation:
            message = f"Times to an event are never imputed, and '{self.method}' has no covariates to impute."
            refs.at("imputation").fail(message, "Remove 'imputation'. Censoring allows for incomplete follow-up.")


class HazardRegression(WithFormula, SurvivalAnalysis):
    """A proportional hazards model."""

    fixed: FormulaText = parse_formula("arm")
    """The arm and the covariates. A covariate that is measured at visits enters with its baseline value."""
    subgroups: Labels = ()
    """Categories within which to estimate the hazard ratio, each with a test of interaction."""
    clustered_by: Unit = "participant"
    """The independent unit of robust standard errors."""

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*super().covariates, *self.stratified_by)))

    @property
    def clustered(self) -> bool:
        return self.clustered_by == "cluster"

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        fixed, design = refs.at("fixed"), refs.plan.design
        for name in self.fixed.covariates:
            fixed.variable(name)
        for name in self.subgroups:
            refs.at("subgroups").variable(name)
        if roles := [f"'{name}'" for name in self.fixed.variables if name in ROLES and name != "arm"]:
            fix = "Name a covariate by its column or outcome: it enters with its baseline value."
            fixed.fail(f"A time to an event has no visits, so its model cannot hold {listed(roles)}.", fix)
        if "arm" not in self.fixed.variables or design.arm in self.fixed.covariates:
            fixed.fail("The formula must hold the arms as 'arm', so that they can be compared.", "Write 'arm'.")
        if len(self.arms) == 1:
            refs.at("arms").fail("A hazard ratio needs two arms.", "Add one, or describe this one by 'kaplan_meier'.")
        if self.clustered_by == "cluster":
            refs.at("clustered_by").cluster()
        if self.imputation and not self.covariates:
            message = "Times to an event are never imputed, and this model has no covariates to impute."
            refs.at("imputation").fail(message, "Remove 'imputation'. Censoring allows for incomplete follow-up.")

    def check_errors(self, refs: Checker[Study], errors: str) -> None:
        if errors == "jackknife" and self.clustered_by != "cluster":
            fix = "Add 'clustered_by: cluster', or use 'sandwich'."
            refs.at("standard_errors").fail("The jackknife leaves out clusters.", fix)
