"""The `power` section."""

import itertools
import math
from typing import Annotated, Any, Literal

from pydantic import Field

from sap_pipeline import limits
from sap_pipeline.errors import listed, suggest
from sap_pipeline.plan.analyses.analysed_study import AnalysedStudy
from sap_pipeline.plan.analyses.common import Analysis, Regression
from sap_pipeline.plan.analyses.imputations.multiple import RandomImputation, Supplied
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.power.closed_forms import AnyClosedForm, Calculation
from sap_pipeline.plan.power.faults import faults_of
from sap_pipeline.plan.power.truth import OUTCOME_KEYS, Grid, Truth
from sap_pipeline.plan.section import Label

_MOST_SCENARIOS = 5_000


class Simulation(Calculation):
    """Trials are simulated from a stated truth, and each is analysed as the plan says."""

    method: Literal["simulation"]
    analysis: Label
    """The analysis to run. Its hypotheses are judged; without one, superiority is."""
    outcome: Label | None = None
    """The outcome to simulate, if the analysis has several."""
    replicates: int = Field(default=1000, ge=2, le=limits.SAMPLES)
    """Simulated trials in each scenario."""
    impute: bool = False
    """Give each simulated trial the analysis's imputation. Otherwise the model is fitted to the observed values."""
    m: int | None = Field(default=None, ge=2, le=limits.IMPUTATIONS)
    """With `impute`: the imputed data sets of each trial, in place of the imputation's own `m`."""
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
        self._check_imputation(refs, spec)
        truths = [truth for _, truth in self.scenarios()]
        if len({frozenset(truth.arms(refs.plan, spec)) for truth in truths}) > 1:
            key = next(key for key in self.grid.axes if any(truth.arms_named(key) for truth in truths))
            refs.at("grid", key).fail(f"These sets of {key} name different arms.", "Give each the same arms.")
        faults = (fault for truth in truths for fault in faults_of(truth, refs.plan, spec, self.subject(refs.plan)))
        for key, message, fix in dict.fromkeys(faults):
            refs.at("grid" if key in self.grid.axes else "truth", key).fail(message, fix)

    def _check_imputation(self, refs: Checker[AnalysedStudy], spec: Analysis) -> None:
        imputation = refs.plan.imputations.get(spec.imputation or "")
        if self.impute and spec.imputation is None:
            refs.at("impute").fail(f"'{self.analysis}' has no imputation.", "Remove 'impute'.")
        elif self.impute and isinstance(imputation, Supplied):
            refs.at("impute").fail("Supplied data sets cannot be simulated.", "Remove 'impute'.")
        elif self.impute and not refs.plan.outcomes[self.subject(refs.plan)].kind.by_visit:
            message = "Times to an event are never imputed, and simulated covariates are complete."
            refs.at("impute").fail(message, "Remove 'impute'.")
        elif self.m and not (self.impute and isinstance(imputation, RandomImputation)):
            refs.at("m").fail("No multiple imputation is simulated.", "Remove 'm', or add 'impute: true' for one.")

    def _can_simulate(self, refs: Checker[AnalysedStudy], spec: Any) -> bool:
        plan, here = refs.plan, refs.at("analysis")
        if not spec.simulable:
            fix = "Name an analysis by a regression, 'summary_measure', 'proportions', 'cox' or 'kaplan_meier'."
            here.fail(f"An analysis by '{spec.method}' cannot be simulated.", fix)
        elif self.outcome is None and len(spec.outcome) > 1:
            here.fail(f"'{self.analysis}' has several outcomes.", f"Add 'outcome', one of {listed(spec.outcome)}.")
        elif (name := self.subject(plan)) not in spec.outcome:
            refs.at("outcome").fail(f"'{self.analysis}' has no outcome '{name}'.", suggest(name, spec.outcome))
        elif name not in plan.outcomes or plan.outcomes[name].kind.by_visit != bool(spec.reported_visits(plan, name)):
            pass  # a fault of the analysis, and reported there
        elif (kind := plan.outcomes[name].kind) not in OUTCOME_KEYS:
            here.fail(f"'{name}' is {kind.name}, and such an outcome cannot be simulated.", "Name another analysis.")
        elif not spec.comparisons(plan, name) or not _compares_arms(plan, spec):
            here.fail(f"'{self.analysis}' has no comparison with control.", "Name an analysis that compares arms.")
        else:
            return True
        return False


def _compares_arms(plan: AnalysedStudy, spec: Analysis) -> bool:
    if isinstance(spec, Regression) and "arm" not in spec.fixed.variables:
        return False
    arms = spec.arms or plan.design.arms
    return not arms or bool(spec.arm_contrasts(plan.design, arms))


AnyPower = Annotated[Simulation | AnyClosedForm, Field(discriminator="method")]
