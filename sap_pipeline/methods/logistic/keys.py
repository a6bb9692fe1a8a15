"""The plan keys of `logistic`."""

from typing import ClassVar, Literal

from sap_pipeline.plan.analyses.common import Regression
from sap_pipeline.plan.analyses.models.risks import RiskAnalysis
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.language.formulas import Factor
from sap_pipeline.plan.study import Study

STANDARDISED = ("risk_difference", "risk_ratio")


class Logistic(Regression, RiskAnalysis):
    """A logistic regression at each visit: its odds ratio, and standardised risks with their difference and ratio."""

    outcome_types: ClassVar[tuple[str, ...]] = ("binary",)

    method: Literal["logistic"]
    likelihood: Literal["ml", "firth"] = "ml"
    """Maximum likelihood, or Firth's penalised likelihood, whose odds ratio is finite even if an arm has no events."""

    @property
    def visits_apart(self) -> bool:
        return True

    def measures_change(self, plan: Study, outcome: str | None) -> bool:
        return False

    def response_visits(self, plan: Study, outcome: str) -> tuple[str, ...]:
        return tuple(visit for visit in super().response_visits(plan, outcome) if visit not in plan.design.baseline)

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        return ("odds_ratio", *STANDARDISED)

    def compared_risks(self, plan: Study, outcome: str) -> tuple[str, ...]:
        return STANDARDISED

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        if {"visit", "time"} & set(self.fixed.variables):
            fix = "Remove them, or use 'method: gee'."
            refs.at("fixed").fail("'logistic' fits each visit apart, so 'visit' and 'time' do not vary.", fix)
        if frozenset({Factor("arm")}) not in self.fixed.terms:
            refs.at("fixed").fail("Standardised risks need a term for arm by itself.", "Add 'arm'.")
