"""The plan keys of `kaplan_meier`."""

from typing import ClassVar, Literal

from sap_pipeline.methods.survival.keys import CurveAnalysis
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.section import Positive
from sap_pipeline.plan.study import Study

MEAN_DIFFERENCE, LOG_RANK_RATIO, DIFFERENCE = (
    "restricted_mean_difference",
    "log_rank_hazard_ratio",
    "survival_difference",
)


class KaplanMeier(CurveAnalysis):
    """Kaplan-Meier curves and the log-rank test. A hypothesis is about the restricted mean if there is a `horizon`."""

    pairs_arms: ClassVar[bool] = True
    simulable: ClassVar[bool] = True

    method: Literal["kaplan_meier"]
    horizon: Positive | None = None
    """Give the mean time free of the event up to this time, and its difference between the arms."""

    @property
    def weighs_arms(self) -> bool:  # type: ignore[override]
        """Not where a hypothesis rests on the log-rank test, which takes two arms at a time."""
        main = MEAN_DIFFERENCE if self.horizon else LOG_RANK_RATIO
        return all((hypothesis.quantity or main) != LOG_RANK_RATIO for hypothesis in self.hypothesis)

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        given = {MEAN_DIFFERENCE: self.horizon, LOG_RANK_RATIO: True, DIFFERENCE: self.times}
        return tuple(quantity for quantity, wanted in given.items() if wanted)

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        for hypothesis in self.hypothesis:
            quantity, _ = self.tested(refs.plan, None, hypothesis)
            if quantity == DIFFERENCE or (quantity == LOG_RANK_RATIO and hypothesis.type != "superiority"):
                message = "'kaplan_meier' tests superiority by log-rank, or any claim by the restricted mean."
                refs.at("hypothesis").fail(message, "Give a 'horizon', or use 'method: cox' for a hazard ratio.")
