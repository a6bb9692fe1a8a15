"""The `power` section."""

import itertools
import math
from typing import Annotated, Any, Literal

from pydantic import Field

from sap_pipeline import limits
from sap_pipeline.errors import listed, suggest
from sap_pipeline.plan.analyses.analysed_study import AnalysedStudy
from sap_pipeline.plan.analyses.common import OutcomeAnalysis, Regression
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.outcomes.types import CONTINUOUS
from sap_pipeline.plan.power.truth import Grid, Truth, occasions
from sap_pipeline.plan.section import Alpha, Label, Positive, Section

_MOST_SCENARIOS = 5_000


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


class TwoMeans(ClosedForm):
    """The size of two equal arms whose means are compared, by the normal approximation."""

    method: Literal["two_means"]
    type: Literal["superiority", "non_inferiority", "equivalence"] = "superiority"
    """The claim to show."""
    difference: float = 0
    """The true difference. For non-inferiority it is the amount by which the new treatment is worse."""
    margin: Positive | None = None
    """The margin of non-inferiority or equivalence."""
    sd: Positive
    """The outcome's SD in each arm; 1 if the difference and margin are in SDs."""
    alpha: Alpha | None = None
    """Two-sided for superiority (0.05). One-sided for non-inferiority (0.025) and for equivalence (0.05)."""

    @property
    def significance(self) -> float:
        return self.alpha or (0.025 if self.type == "non_inferiority" else 0.05)

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        super().check(refs)
        if self.type == "superiority":
            if self.margin is not None:
                refs.at("margin").fail("Superiority has no margin.", "Give the 'difference' to detect instead.")
            elif not self.difference:
                refs.at("difference").fail("There is no difference to detect.", "Give a 'difference' other than 0.")
        elif self.margin is None:
            refs.fail("This claim needs a margin.", "Add 'margin'.")
        elif (abs(self.difference) if self.type == "equivalence" else self.difference) >= self.margin:
            message = "The true difference reaches the margin, so no sample size gives this power."
            refs.at("difference").fail(message, "Give a difference inside the margin.")


class NetBenefit(ClosedForm):
    """The size of two equal arms that shows a net monetary benefit to differ from zero, by Glick's formula."""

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


class Simulation(Calculation):
    """Trials are simulated from a stated truth, and each is analysed as the plan says."""

    method: Literal["simulation"]
    analysis: Label
    """The analysis to run. Its hypotheses are judged; without one, superiority is."""
    outcome: Label | None = None
    """The outcome to simulate, if the analysis has several."""
    replicates: int = Field(default=1000, ge=2, le=limits.SAMPLES)
    """Simulated trials in each scenario."""
    truth: Truth = Field(default_factory=Truth)
    """What all scenarios share."""
    grid: Grid = Field(default_factory=Grid)
    """Keys of `truth`, each with a list of values that replace its own. Every combination is a scenario."""

    def subject(self, plan: AnalysedStudy) -> str:
        return self.outcome or plan.analyses[self.analysis].outcomes_used[0]

    def scenarios(self) -> list[tuple[dict[str, Any], Truth]]:
        """Each scenario's grid values, and its whole truth."""
        axes = self.grid.axes
        points = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
        return [(point, self.truth.model_copy(update=point)) for point in points]

    def check(self, refs: Checker[AnalysedStudy]) -> None:
        spec = refs.at("analysis").entry("analyses", self.analysis)
        if spec is None or not self._can_simulate(refs, spec):
            return
        if (count := math.prod(map(len, self.grid.axes.values()))) > _MOST_SCENARIOS:
            refs.at("grid").fail(f"The grid has {count:,} scenarios.", f"Keep to {_MOST_SCENARIOS:,}.")
            return
        schedule, truths = occasions(refs.plan, self.subject(refs.plan)), [truth for _, truth in self.scenarios()]
        if len({frozenset(truth.arms(refs.plan, spec)) for truth in truths}) > 1:
            refs.at("grid", "means").fail("These sets of means name different arms.", "Give each the same arms.")
        faults = (fault for truth in truths for fault in truth.faults(refs.plan, spec, schedule))
        for key, message, fix in dict.fromkeys(faults):
            refs.at("grid" if key in self.grid.axes else "truth", key).fail(message, fix)

    def _can_simulate(self, refs: Checker[AnalysedStudy], spec: Any) -> bool:
        plan, here = refs.plan, refs.at("analysis")
        if not spec.simulable:
            fix = "Name a regression or 'summary_measure' analysis of a continuous outcome."
            here.fail(f"An analysis by '{spec.method}' cannot be simulated.", fix)
        elif self.outcome is None and len(spec.outcome) > 1:
            here.fail(f"'{self.analysis}' has several outcomes.", f"Add 'outcome', one of {listed(spec.outcome)}.")
        elif (name := self.subject(plan)) not in spec.outcome:
            refs.at("outcome").fail(f"'{self.analysis}' has no outcome '{name}'.", suggest(name, spec.outcome))
        elif name not in plan.outcomes or not spec.reported_visits(plan, name):
            pass  # a fault of the analysis, and reported there
        elif (kind := plan.outcomes[name].kind) is not CONTINUOUS:
            here.fail(f"'{name}' is {kind.name}, and only continuous outcomes are simulated.", "Name another analysis.")
        elif not spec.comparisons(plan, name) or not _compares_arms(plan, spec):
            here.fail(f"'{self.analysis}' has no comparison with control.", "Name an analysis that compares arms.")
        else:
            return True
        return False


def _compares_arms(plan: AnalysedStudy, spec: OutcomeAnalysis) -> bool:
    if isinstance(spec, Regression) and "arm" not in spec.fixed.variables:
        return False
    arms = spec.arms or plan.design.arms
    return not arms or bool(spec.arm_contrasts(plan.design, arms))


AnyPower = Annotated[Simulation | TwoMeans | NetBenefit, Field(discriminator="method")]
