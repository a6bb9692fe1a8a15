"""One simulation's results, with the plan's words for them."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.contrasts import against_control, factorial_effects, named_contrasts
from sap_pipeline.plan.analyses.models.mixed import MixedModel
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.outcomes.outcome import Outcome
from sap_pipeline.plan.power.calculations import Simulation
from sap_pipeline.plan.power.truth import EventTruth, Truth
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
    "risks": "Risks",
    "rates": "Rates",
    "dispersion": "Negative binomial dispersion",
    "exposure": "Exposure of each count",
    "category_probabilities": "Category probabilities in the control arm",
    "odds_ratio": "Odds ratio of a higher category",
    "median_survival": "Median survival in the control arm",
    "hazard_ratio": "Hazard ratio",
    "weibull_shape": "Weibull shape",
    "accrual": "Accrual period",
    "follow_up": "Follow-up after the last entry",
    "loss_to_follow_up": "Loss to follow-up",
    "sd_intercept": "SD of intercepts",
    "sd_slope": "SD of slopes",
    "correlation": "Intercept-slope correlation",
    "sd_residual": "Residual SD",
    "autocorrelation": "Residual autocorrelation",
    "covariance": "Covariance",
    "sd_cluster": "SD of clusters",
    "cluster_size": "Cluster size",
    "clusters": "Clusters",
    "cluster_effect": "Cluster effect",
    "missing": "Missing",
    "dropout": "Dropout at each visit",
    "dropout_odds_ratio": "Dropout odds ratio per SD",
    "events": "Intercurrent events",
    "outside_population": "Share outside the population",
}
_SHARES = ("risks", "category_probabilities", "loss_to_follow_up", "missing", "dropout", "outside_population", "risk")
_DURATIONS = ("median_survival", "accrual", "follow_up")
_LISTS_BY_VISIT = ("sd_residual", "missing", "dropout")
_CHOICES = {
    "fixed": "fixed arm sizes",
    "coin": "at random for each person",
    "equal": "equal arms",
    "within_arms": "within arms",
    "across_arms": "across arms",
    "all_visits": "from baseline on",
    "after_baseline": "after baseline",
}


def points(axes: Mapping[str, tuple[Any, ...]]) -> list[Point]:
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def spelt_out(plan: Plan, key: str, value: Any) -> str:
    """The whole value of a key of `truth`."""
    if key == "events":
        return "; ".join(_event_in_words(plan, name, event) for name, event in value.items()) or "none"
    if isinstance(value, dict) and not _has_lists(value):
        return listed((f"{spelt_out(plan, key, own)} in {plan.design.label(arm)}" for arm, own in value.items()), 99)
    if isinstance(value, dict):
        return "; ".join(f"{plan.design.label(arm)}: {spelt_out(plan, key, means)}" for arm, means in value.items())
    if isinstance(value, tuple):
        return ("; " if isinstance(value[0], tuple) else ", ").join(spelt_out(plan, key, item) for item in value)
    if isinstance(value, str):
        return _CHOICES[value]
    if key in _DURATIONS and plan.design.time_unit:
        return f"{stated(value)} {plan.design.time_unit}"
    return stated_percent(value) if key in _SHARES else stated(value)


def _has_lists(value: Any) -> bool:
    return isinstance(value, dict) and any(isinstance(item, tuple) for item in value.values())


def _event_in_words(plan: Plan, name: str, event: EventTruth) -> str:
    sequels = {
        f"{stated_percent(event.effect_kept)} of the effect is kept": event.effect_kept != 1,
        f"the outcome shifts by {stated(event.shift)}": event.shift,
        f"{stated_percent(event.lost)} give no more data": event.lost,
        "people are outside the population": event.leaves_population,
    }
    after = listed(words for words, applies in sequels.items() if applies)
    risk = f"{plan.events[name].label or name} with a risk of {spelt_out(plan, 'risk', event.risk)}"
    return f"{risk}, after which {after}" if after else risk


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
    def outcome(self) -> Outcome:
        return self.plan.outcomes[self.spec.subject(self.plan)]

    @cached_property
    def truths(self) -> list[Truth]:
        return [truth for _, truth in self.spec.scenarios()]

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
        if isinstance(value, dict) and key != "events" and not _has_lists(value):
            others = self.plan.design.compared_arms(self.plan.design.arms or sorted(value))
            in_order = (value[arm] for arm in (self.plan.design.control, *others) if arm in value)
            return " / ".join(spelt_out(self.plan, key, own) for own in in_order)
        lists = [other for other in self.axes[key] if isinstance(other, tuple | dict)]
        name = "by visit" if key in _LISTS_BY_VISIT else "set"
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
