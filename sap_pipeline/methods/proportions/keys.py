"""The plan keys of `proportions`."""

from typing import ClassVar, Literal

from sap_pipeline.plan.analyses.common import OutcomeAnalysis
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.plan.study import Study


class Proportions(OutcomeAnalysis):
    """Proportions and their difference with unpooled Wald errors, and the chi-square and Fisher tests."""

    outcome_types: ClassVar[tuple[str, ...]] = ("binary", "nominal", "ordinal")

    method: Literal["proportions"]

    @property
    def visits_apart(self) -> bool:
        return True

    def response_visits(self, plan: Study, outcome: str) -> tuple[str, ...]:
        changes = plan.outcomes[outcome].reliable_change is not None
        return plan.follow_up_visits(outcome) if changes else plan.visits_of(outcome)

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        return ("risk_difference",) if outcome and plan.outcomes[outcome].kind is BINARY else ()
