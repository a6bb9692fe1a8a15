"""Analyses with normal errors."""

from typing import ClassVar, Literal

from sap_pipeline.plan.analyses.common import Regression
from sap_pipeline.plan.analyses.models.risks import RiskAnalysis
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.plan.quantities import differences, ratios
from sap_pipeline.plan.study import Study

Standardiser = Literal["baseline_sd", "pooled_baseline_sd"]


class LinearModel(Regression, RiskAnalysis):
    linear: ClassVar[bool] = True

    standardise_by: Standardiser | None = None
    """Show effect sizes, over the baseline SD of everyone together or pooled within arms. By default, the first."""
    transform: Literal["log"] | None = None
    """Model the logarithm of the outcome and its baseline, and report geometric means and their ratios."""

    @property
    def standardiser(self) -> str | None:
        return self.standardise_by

    @property
    def logged(self) -> bool:
        return self.transform == "log"

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        assert outcome is not None
        change = self.measures_change(plan, outcome)
        return ratios(change) if self.transform else differences(change, plan.has_baseline(outcome))

    def compared_risks(self, plan: Study, outcome: str) -> tuple[str, ...]:
        is_binary = plan.outcomes[outcome].kind is BINARY
        return ("difference",) if is_binary and self.compares_each_visit(plan, outcome) else ()

    @property
    def arm_risk(self) -> str:
        return "mean"

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        if self.standardise_by and self.transform:
            refs.at("standardise_by").fail("Ratios have no standardised form.", "Remove 'standardise_by'.")
        for outcome in self.outcome if self.standardise_by else ():
            refs.at("standardise_by").baseline(outcome)
