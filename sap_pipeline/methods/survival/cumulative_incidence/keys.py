"""The plan keys of `cumulative_incidence`."""

from typing import Literal

from sap_pipeline.methods.survival.keys import CurveAnalysis
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.study import Study

DIFFERENCE = "incidence_difference"


class CumulativeIncidence(CurveAnalysis):
    """The chance of the event by each time, where a competing event can rule it out, and Gray's test."""

    method: Literal["cumulative_incidence"]

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        return (DIFFERENCE,) if self.times else ()

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        if self.hypothesis:
            refs.at("hypothesis").fail("'cumulative_incidence' judges no hypothesis.", "Use 'method: fine_gray'.")
