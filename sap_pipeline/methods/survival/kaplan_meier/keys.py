"""The plan keys of `kaplan_meier`."""

from typing import Literal

from sap_pipeline.errors import listed
from sap_pipeline.methods.survival.keys import CurveAnalysis
from sap_pipeline.plan.analyses.contrasts import factorial_effects, named_contrasts, tested_among
from sap_pipeline.plan.analyses.hypothesis import Hypothesis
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

    method: Literal["kaplan_meier"]
    horizon: Positive | None = None
    """Give the mean time free of the event up to this time, and its difference between the arms."""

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
            elif quantity == LOG_RANK_RATIO:
                self._check_pairs(refs, hypothesis)

    def _check_pairs(self, refs: Checker[Study], hypothesis: Hypothesis) -> None:
        design = refs.plan.design
        more = (*factorial_effects(design), *named_contrasts(self.contrasts))
        tested = tested_among(design, [each.name for each in more], hypothesis.contrast)
        if weighted := [f"'{each.name}'" for each in more if each.name in tested and not each.is_pair]:
            message = f"The log-rank test compares two arms, so it cannot test {listed(weighted)}."
            refs.at("hypothesis").fail(message, "Give a 'horizon', or use 'method: cox'.")

    def gives_correlations(self, plan: Study) -> bool:
        return self.tested(plan, None, next(iter(self.hypothesis), None))[0] != LOG_RANK_RATIO
