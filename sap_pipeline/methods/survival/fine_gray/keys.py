"""The plan keys of `fine_gray`."""

from typing import Literal

from sap_pipeline.methods.survival.keys import HazardRegression
from sap_pipeline.plan.study import Study


class FineGray(HazardRegression):
    """Fine and Gray's model of the cumulative incidence, where a competing event can rule the event out."""

    method: Literal["fine_gray"]

    @property
    def approximation(self) -> Literal["normal", "sandwich"] | None:
        return "sandwich"

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        return ("subdistribution_hazard_ratio",)
