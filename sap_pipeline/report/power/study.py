"""One simulation's results, with the plan's words for them."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.contrasts import against_control, factorial_effects, named_contrasts
from sap_pipeline.plan.analyses.mixed import MixedModel
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.power.calculations import Simulation
from sap_pipeline.presentation.formats import lower_first, stated, stated_percent
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.power import Criterion, Simulated, scenario_given

Point = Mapping[str, Any]  # some of the grid's keys, each with a value
LABELS = {
    "participants": "Participants",
    "allocation": "Allocation",
    "allocation_ratio": "Participants in each other arm for one in control",
    "intercept": "Mean at time 0",
    "slope": "Slope in the control arm",
    "slope_difference": "Slope difference",
    "means": "Means",
    "sd_intercept": "SD of intercepts",
    "sd_slope": "SD of slopes",
    "correlation": "Intercept-slope correlation",
    "sd_residual": "Residual SD",
    "autocorrelation": "Residual autocorrelation",
    "covariance": "Covariance",
    "sd_cluster": "SD of clusters",
    "cluster_size": "Cluster size",
    "clusters": "Clusters",
    "missing": "Missing",
    "dropout": "Dropout at each visit",
    "dropout_odds_ratio": "Dropout odds ratio per SD",
}
_CHOICES = {
    "fixed": "fixed arm sizes",
    "coin": "at random for each person",
    "equal": "equal arms",
    "within_arms": "within arms",
    "across_arms": "across arms",
}


def points(axes: Mapping[str, tuple[Any, ...]]) -> list[Point]:
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def spelt_out(plan: Plan, key: str, value: Any) -> str:
    """The whole value of a key of `truth`."""
    if isinstance(value, dict):
        return "; ".join(f"{plan.design.label(arm)}: {spelt_out(plan, key, means)}" for arm, means in value.items())
    if isinstance(value, tuple):
        return ("; " if isinstance(value[0], tuple) else ", ").join(spelt_out(plan, key, item) for item in value)
    if isinstance(value, str):
        return _CHOICES[value]
    return stated_percent(value) if key in ("missing", "dropout") else stated(value)


@dataclass(frozen=True)
class SimulationStudy:
    plan: Plan
    spec: Simulation
    simulated: Simulated
    rows: Sequence[Estimate]

    @property
    def analysis(self) -> Analysis:
        return self.plan.analyses[self.spec.analysis]

    @property
    def has_fallback(self) -> bool:
        return isinstance(self.analysis, MixedModel) and bool(self.analysis.fallback)

    @cached_property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The grid, with `participants` last, so that neighbouring rows of a table differ in size."""
        return dict(sorted(self.spec.grid.axes.items(), key=lambda axis: axis[0] == "participants"))

    @cached_property
    def criteria(self) -> list[Criterion]:
        """Without one that repeats a hypothesis of the plan."""
        distinct = dict[str, Criterion]()
        for criterion in self.simulated.criteria:
            distinct.setdefault(repr(criterion.hypothesis), criterion)
        return list(distinct.values())

    @cached_property
    def _index(self) -> dict[tuple[object, ...], Estimate]:
        return {(row.quantity, row.arm, frozenset(row.given.items())): row for row in self.rows}

    def row(self, quantity: str, criterion: Criterion, arm: str | None, point: Point) -> Estimate | None:
        return self._index.get((quantity, arm, frozenset((scenario_given(dict(point)) | criterion.given).items())))

    def value(self, quantity: str, criterion: Criterion, arm: str | None, point: Point) -> float | None:
        row = self.row(quantity, criterion, arm, point)
        return None if row is None else row.estimate

    def short(self, key: str, value: Any) -> str:
        """A grid value for a cell or a legend. Lists get a name, which the assumptions explain."""
        if not isinstance(value, tuple | dict):
            return spelt_out(self.plan, key, value)
        lists = [other for other in self.axes[key] if isinstance(other, tuple | dict)]
        name = "set" if key in ("means", "covariance") else "by visit"
        return name if len(lists) == 1 else f"{name} {lists.index(value) + 1}"

    def describe(self, point: Point) -> str:
        return ", ".join(f"{_lowered(LABELS[key])} {self.short(key, value)}" for key, value in point.items())

    def sides(self, criterion: Criterion) -> str:
        """Such as 'one-sided 5%', numbered if that alone would not tell the hypotheses apart."""
        hypothesis, alpha = criterion.hypothesis, criterion.hypothesis.significance
        if hypothesis.type == "superiority":
            one_sided = criterion.quantity == "power_one_sided"
            text = f"one-sided {stated_percent(alpha / 2)}" if one_sided else f"two-sided {stated_percent(alpha)}"
        elif criterion.quantity == "power_two_sided" or hypothesis.type == "equivalence" or alpha == 0.025:
            text = f"two-sided {stated_percent(1 - 2 * alpha)} CI"
        else:
            text = f"one-sided {stated_percent(alpha)}"
        claims = {repr(other.hypothesis.model_copy(update={"alpha": None})) for other in self.criteria}
        return f"hypothesis {criterion.position}, {text}" if len(claims) > 1 else text

    def versus(self, arm: str | None) -> str:
        design = self.plan.design
        if arm is None:
            return ""
        named = (*factorial_effects(design), *named_contrasts(self.analysis.contrasts))
        contrast = next(each for each in (*named, *against_control(design, (design.control, arm))) if each.name == arm)
        return f", {' vs '.join(contrast.sides(design))}"


def _lowered(label: str) -> str:
    return label if label.startswith("SD") else lower_first(label)
