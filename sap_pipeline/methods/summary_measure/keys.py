"""The plan keys of `summary_measure`."""

from typing import ClassVar, Literal

from sap_pipeline.plan.analyses.models.linear import Standardiser
from sap_pipeline.plan.analyses.models.risks import RiskAnalysis
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.plan.study import Study


class SummaryMeasure(RiskAnalysis):
    """One number for each person, compared between arms by Welch's test."""

    linear: ClassVar[bool] = True
    simulable: ClassVar[bool] = True
    weighs_arms: ClassVar[bool] = True

    method: Literal["summary_measure"]
    summary: Literal["value", "change", "slope"] = "value"
    """The value at the visit, its change from baseline, or the slope over all visits times the time from baseline."""
    standard_errors: Literal["welch", "cr2"] = "welch"
    """`cr2` compares the same means with errors by `design.cluster`, and their own df."""
    standardise_by: Standardiser | None = None
    """Show effect sizes, over the baseline SD of everyone together or pooled within arms."""

    @property
    def standardiser(self) -> str | None:
        return self.standardise_by

    @property
    def clustered(self) -> bool:
        return self.standard_errors == "cr2"

    @property
    def approximation(self) -> None:
        """Both kinds of errors have small-sample degrees of freedom."""
        return None

    @property
    def visits_apart(self) -> bool:
        return self.summary != "slope"

    def response_visits(self, plan: Study, outcome: str) -> tuple[str, ...]:
        return plan.visits_of(outcome) if self.summary == "value" else plan.follow_up_visits(outcome)

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        difference = "difference" if self.summary == "value" else "difference_in_change"
        return (difference, "d_between") if outcome and plan.has_baseline(outcome) else (difference,)

    def compared_risks(self, plan: Study, outcome: str) -> tuple[str, ...]:
        return ("difference",) if plan.outcomes[outcome].kind is BINARY else ()

    @property
    def arm_risk(self) -> str:
        return "mean"

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        if self.clustered:
            refs.at("standard_errors").cluster()
        for outcome in self.outcome:
            if self.summary == "change" or self.standardise_by:
                refs.at("summary").baseline(outcome)
        if self.summary == "slope" and not refs.plan.design.baseline:
            refs.at("summary").fail("A slope needs the time of baseline.", "Name the 'baseline' visit in the design.")
