"""The calculations of the `power` section that have a formula."""

import math
from typing import Annotated, Literal

from pydantic import Field

from sap_pipeline.plan.analyses.analysed_study import AnalysedStudy
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.section import Alpha, Positive, Section

Risk = Annotated[float, Field(gt=0, lt=1)]
Ratio = Annotated[float, Field(ge=1e-6, le=1e6)]
Duration = Annotated[float, Field(ge=1e-12, le=1e12)]


class Calculation(Section):
    """The keys that every power calculation has."""

    method: str
    label: str | None = None
    """What the report calls it."""
    notes: str | None = None
    """Text for the report, such as where the assumptions come from."""
    power: float = Field(default=0.8, ge=0.5, lt=1)
    """The power to reach."""


class ClosedForm(Calculation):
    allocation_ratio: float = Field(default=1, ge=0.01, le=100)
    """People in the treatment arm for one in control, as 2 for a 2:1 trial."""
    attrition: float = Field(default=0, ge=0, lt=1)
    """The share of those randomised who will give no outcome."""
    design_effect: float | None = Field(default=None, gt=0, le=1e6)
    """The factor by which the design multiplies the variance."""
    cluster_size: float | None = Field(default=None, ge=1, le=1e6)
    """Completers in each cluster. With `icc` it gives the design effect 1 + (size - 1) icc."""
    icc: float | None = Field(default=None, ge=0, le=1)
    """The intracluster correlation."""

    @property
    def inflation(self) -> float:
        return self.design_effect or 1 + ((self.cluster_size or 1) - 1) * (self.icc or 0)

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        if (self.cluster_size is None) != (self.icc is None):
            refs.fail("'cluster_size' and 'icc' go together.", "Give both, or give 'design_effect'.")
        elif self.design_effect and self.cluster_size:
            refs.at("design_effect").fail("'cluster_size' and 'icc' already give the design effect.", "Remove it.")


class Comparison(ClosedForm):
    """A formula for any of the three claims about two arms."""

    type: Literal["superiority", "non_inferiority", "equivalence"] = "superiority"
    """The claim to show."""
    margin: Positive | None = None
    """The margin of non-inferiority or equivalence: a difference, or for `log_rank` a hazard ratio above 1."""
    alpha: Alpha | None = None
    """Two-sided for superiority (0.05). One-sided for non-inferiority (0.025) and for equivalence (0.05)."""

    @property
    def significance(self) -> float:
        return self.alpha or (0.025 if self.type == "non_inferiority" else 0.05)

    def check_claim(self, refs: Checker[AnalysedStudy], key: str, harm: float, margin: float, even: str) -> None:
        """`harm` and `margin` are on a scale where 0 is no effect. `key` states the effect, which is none at `even`."""
        if self.type == "superiority":
            if self.margin is not None:
                refs.at("margin").fail("Superiority has no margin.", f"Give the '{key}' to detect instead.")
            elif not harm:
                refs.at(key).fail("There is no difference to detect.", f"Give a '{key}' other than {even}.")
        elif self.margin is None:
            refs.fail("This claim needs a margin.", "Add 'margin'.")
        elif (worst := abs(harm) if self.type == "equivalence" else harm) >= margin or math.isclose(worst, margin):
            message = "The true difference reaches the margin, so no sample size gives this power."
            refs.at(key).fail(message, "Give a difference inside the margin.")


class TwoMeans(Comparison):
    """The size of two arms whose means are compared, with or without adjustment for baseline."""

    method: Literal["two_means"]
    difference: float = 0
    """The true difference. For non-inferiority it is the amount by which the new treatment is worse."""
    sd: Positive
    """The outcome's SD in each arm; 1 if the difference and margin are in SDs."""
    baseline_correlation: float | None = Field(default=None, gt=-1, lt=1)
    """For ANCOVA: the correlation of the outcome with its baseline, for which the analysis adjusts."""
    quantiles: Literal["normal", "t"] = "normal"
    """The normal approximation, or the t distribution, which asks for about one more person in each arm."""

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        super().check(refs)
        self.check_claim(refs, "difference", self.difference, self.margin or 0, "0")


class TwoProportions(Comparison):
    """The size of two arms whose risks are compared by their difference, without a continuity correction."""

    method: Literal["two_proportions"]
    control_risk: Risk
    """The share of the control arm who have the event."""
    treatment_risk: Risk
    """The share of the treatment arm who have it."""
    better: Literal["lower", "higher"] | None = None
    """Which risk is a benefit. Non-inferiority needs it."""
    test: Literal["score", "wald"] = "score"
    """The score test (chi-square, or Farrington and Manning's with a margin), or Wald's with unpooled variance."""

    @property
    def harm_sign(self) -> int:
        return -1 if self.better == "higher" else 1

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        super().check(refs)
        if (self.margin or 0) >= 1:
            refs.at("margin").fail("The margin of a risk difference must be below 1.", "For 10 points give 0.1.")
        elif self.type == "non_inferiority" and self.better is None:
            refs.fail("Non-inferiority needs to know which way is worse.", "Add 'better: lower' or 'better: higher'.")
        else:
            harm = self.harm_sign * (self.treatment_risk - self.control_risk)
            self.check_claim(refs, "treatment_risk", harm, self.margin or 0, "'control_risk'")


class LogRank(Comparison):
    """The events that the log-rank test or a Cox model needs, by Schoenfeld's formula, and the people who give them."""

    method: Literal["log_rank"]
    hazard_ratio: Ratio = 1
    """The true hazard of treatment over control. For non-inferiority, a ratio above 1 means that treatment is worse."""
    control_risk: Risk | None = None
    """The share of the control arm who have the event, where all are followed equally long."""
    median_survival: Duration | None = None
    """In place of `control_risk`: the control arm's median time to the event, at a constant hazard."""
    accrual: float = Field(default=0, ge=0, le=1e12)
    """With `median_survival`: the time over which people enter, at an even pace."""
    follow_up: Duration | None = None
    """With `median_survival`: the time from the last person's entry to the end of the trial."""
    loss_to_follow_up: float = Field(default=0, ge=0, lt=1)
    """With `median_survival`: the chance of being lost within a time of `follow_up`, at a constant hazard."""

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        super().check(refs)
        if (self.control_risk is None) == (self.median_survival is None):
            fix = "Give either 'control_risk', or 'median_survival' and 'follow_up'."
            refs.fail("The chance of an event needs one definition.", fix)
        elif self.median_survival and self.follow_up is None:
            refs.fail("The key 'follow_up' is missing.", "Add the time from the last entry to the end of the trial.")
        for key in ("accrual", "follow_up", "loss_to_follow_up") if self.median_survival is None else ():
            if getattr(self, key):
                refs.at(key).fail(f"'{key}' goes with 'median_survival'.", "Give that in place of 'control_risk'.")
        if self.margin is not None and self.margin <= 1:
            refs.at("margin").fail("The margin of a ratio must be above 1.", "For 0.8 give 1.25.")
        else:
            self.check_claim(refs, "hazard_ratio", math.log(self.hazard_ratio), math.log(self.margin or 1), "1")


class NetBenefit(ClosedForm):
    """The size of two arms that shows a net monetary benefit to differ from zero, by Glick's formula."""

    method: Literal["net_benefit"]
    cost_difference: float
    """The expected cost of the new treatment less that of control."""
    effect_difference: float
    """The expected gain in effect, such as QALYs."""
    sd_cost: float = Field(ge=0)
    """The SD of cost in each arm."""
    sd_effect: float = Field(ge=0)
    """The SD of effect in each arm."""
    correlation: float = Field(default=0, gt=-1, lt=1)
    """The correlation of cost and effect."""
    willingness_to_pay: float = Field(ge=0)
    """The value of one unit of effect."""
    alpha: Alpha = 0.05
    """Two-sided."""

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        super().check(refs)
        if math.isclose(self.willingness_to_pay * self.effect_difference, self.cost_difference):
            message = "The net benefit is zero at this value, so no sample size gives this power."
            refs.at("willingness_to_pay").fail(message, "Check it against the differences in cost and effect.")
        if not self.sd_cost and not self.sd_effect * self.willingness_to_pay:
            refs.at("sd_cost").fail("The net benefit would not vary.", "Give an SD above 0.")


AnyClosedForm = TwoMeans | TwoProportions | LogRank | NetBenefit
