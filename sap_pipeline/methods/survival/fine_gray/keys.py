"""The plan keys of `fine_gray`."""

from typing import Literal

from sap_pipeline.methods.survival.keys import HazardRegression
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.study import Study


class FineGray(HazardRegression):
    """Fine and Gray's model of the cumulative incidence, where a competing event can rule the event out."""

    method: Literal["fine_gray"]
    standard_errors: Literal["sandwich", "jackknife"] = "sandwich"
    """The sandwich by `clustered_by`; or, for few clusters, their jackknife with t limits."""

    @property
    def approximation(self) -> Literal["normal", "sandwich"] | None:
        return "sandwich" if self.standard_errors == "sandwich" else None

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        return ("subdistribution_hazard_ratio",)

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        self.check_errors(refs, self.standard_errors)
