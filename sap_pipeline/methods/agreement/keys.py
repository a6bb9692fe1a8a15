"""The plan keys of `agreement`."""

from typing import ClassVar, Literal

from sap_pipeline.plan.analyses.models.measurement import Measurement
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.section import Label
from sap_pipeline.plan.study import Study


class Agreement(Measurement):
    """Agreement, Cohen's kappa and Gwet's AC1, over all the visits in `at` that have two ratings."""

    outcome_types: ClassVar[tuple[str, ...]] = ("binary", "nominal", "ordinal")

    method: Literal["agreement"]
    second_rater: Label
    """The column of second ratings, coded as the outcome is. It is empty where there was none."""

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        if len(self.outcome) > 1:
            refs.at("outcome").fail("A second rater's column belongs to one outcome.", "Write an analysis for each.")
        elif outcome := refs.plan.outcomes.get(self.outcome[0]):
            refs.at("second_rater").column(self.second_rater, "label" if outcome.as_text else "measure")
            if outcome.source == "column" and self.second_rater == (outcome.column or self.outcome[0]):
                refs.at("second_rater").fail("This is the first rater's column.", "Name the second rater's.")
