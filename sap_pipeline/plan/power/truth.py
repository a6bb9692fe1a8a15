"""The `truth` and `grid` of a power simulation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, PrivateAttr, ValidatorFunctionWrapHandler, create_model, model_validator

from sap_pipeline.errors import listed, suggest
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.section import Label, OneOrMore, Section, Share
from sap_pipeline.plan.study import Study

Fault = tuple[str, str, str]  # key, message, fix
Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Spread = Annotated[float, Field(ge=0, le=1e12)]
PositiveSpread = Annotated[float, Field(gt=0, le=1e12)]
Correlation = Annotated[float, Field(ge=-1, le=1)]

_MOST_PARTICIPANTS = 100_000
_LINE = ("intercept", "slope", "slope_difference")
_EFFECTS = ("sd_intercept", "sd_slope", "correlation", "sd_residual", "autocorrelation")


@dataclass(frozen=True)
class Occasions:
    """When an outcome is simulated: at its visits, after a baseline of its own if it has only a `baseline_column`."""

    labels: tuple[str | None, ...]  # None for that baseline
    times: tuple[float, ...]
    baseline: tuple[bool, ...]
    follow_up: tuple[bool, ...]

    @property
    def start(self) -> float:
        """The time at which the arms begin to part."""
        return max((time for time, before in zip(self.times, self.baseline, strict=True) if before), default=0.0)


def occasions(plan: Study, outcome: str) -> Occasions:
    design, labels = plan.design, plan.visits_of(outcome)
    rows: list[Any] = [(v, design.visits[v], v in design.baseline, v in design.follow_up) for v in labels]
    if plan.has_baseline(outcome) and not plan.baseline_visits(outcome):
        start = max((design.visits.get(visit, 0.0) for visit in design.baseline), default=min(0.0, rows[0][1]))
        rows.insert(0, (None, start, True, False))
    return Occasions(*zip(*rows, strict=True))


class Truth(Section):
    """How trials are simulated. Values are normal. A list by visit follows the outcome's visits, baseline first."""

    participants: Annotated[int, Field(ge=4, le=_MOST_PARTICIPANTS)] | None = None
    """The number randomised, in all arms together."""
    allocation: Literal["coin", "equal", "fixed"] = "coin"
    """Each person's arm at random, arms of equal size, or sizes fixed by `allocation_ratio`."""
    allocation_ratio: Annotated[float, Field(ge=0.01, le=100)] = 1
    """People in each other arm for one in control, as 2 for a 2:1 trial."""
    intercept: Number = 0
    """The mean at time 0."""
    slope: Number = 0
    """The control arm's change in each unit of time."""
    slope_difference: Number = 0
    """The other arms' slope less the control arm's, from baseline on."""
    means: dict[Label, tuple[Number, ...]] | None = None
    """Each arm's means by visit, in place of `intercept`, `slope` and `slope_difference`."""
    sd_intercept: Spread = 0
    """The SD of people's own intercepts."""
    sd_slope: Spread = 0
    """The SD of people's own slopes."""
    correlation: Correlation = 0
    """The correlation of people's intercepts and slopes."""
    sd_residual: PositiveSpread | tuple[PositiveSpread, ...] | None = None
    """The SD about a person's own course: one number, or a list by visit."""
    autocorrelation: Annotated[float, Field(gt=-1, lt=1)] = 0
    """The correlation of residuals at neighbouring visits, as AR(1)."""
    covariance: tuple[tuple[Number, ...], ...] | None = None
    """The covariance matrix of a person's visits, in place of the five keys from `sd_intercept` on."""
    sd_cluster: Spread = 0
    """The SD of clusters' intercepts."""
    cluster_size: Annotated[int, Field(ge=1, le=_MOST_PARTICIPANTS)] | None = None
    """People in each cluster."""
    clusters: Literal["within_arms", "across_arms"] = "within_arms"
    """Whether a cluster holds one arm, as a therapy group does, or all arms, as a site does."""
    missing: Share | tuple[Share, ...] = 0
    """The chance that a value is missing, independently: one number for each visit after baseline, or a list."""
    dropout: Share | tuple[Share, ...] = 0
    """The chance of leaving for good just before a visit: one number for each visit after baseline, or a list."""
    dropout_odds_ratio: Annotated[float, Field(gt=0, le=1e6)] = 1
    """Multiplies the odds of dropout for each SD by which the last observed value was above the control arm's mean."""

    def arms(self, plan: Study, spec: Analysis) -> tuple[str, ...]:
        """The arms to simulate, control first."""
        control = plan.design.control
        named = spec.arms or plan.design.arms or sorted(self.means or ()) or (f"not {control}",)
        return (control, *plan.design.compared_arms(named))

    def weights(self, arms: int) -> tuple[float, ...]:
        """The arms' relative sizes, control first."""
        return (1.0, *[self.allocation_ratio] * (arms - 1))

    def faults(self, plan: Study, spec: Analysis, schedule: Occasions) -> Iterator[Fault]:
        arms, visits = self.arms(plan, spec), len(schedule.labels)
        by_visit = f"Give one for each of {listed((label or 'baseline' for label in schedule.labels), 24)}."
        if self.participants is None:
            yield "participants", "The key 'participants' is missing.", "Add it to 'truth' or 'grid'."
        elif self.participants * min(self.weights(len(arms))) < 2 * sum(self.weights(len(arms))):
            yield "participants", f"{self.participants} are too few for {len(arms)} arms.", "Give two for each arm."
        if self.allocation == "equal" and self.allocation_ratio != 1:
            yield "allocation_ratio", "Equal arms have a ratio of 1.", "Write 'allocation: fixed'."
        for whole, parts in (("means", _LINE), ("covariance", _EFFECTS)):
            if getattr(self, whole) is not None and (both := [key for key in parts if key in self.model_fields_set]):
                yield whole, f"'{whole}' takes the place of {listed(both)}.", "Give one or the other."
        for key in ("sd_residual", "missing", "dropout"):
            if isinstance(values := getattr(self, key), tuple) and len(values) != visits:
                yield key, f"This list has {len(values)} values for {visits} visits.", by_visit
        if self.covariance is None and self.sd_residual is None:
            yield "sd_residual", "The key 'sd_residual' is missing.", "Add it, or give a 'covariance'."
        elif self.covariance is not None:
            if {len(self.covariance), *map(len, self.covariance)} != {visits}:
                yield "covariance", f"The matrix must have {visits} rows of {visits} values.", by_visit
            elif not _is_covariance(self.covariance):
                yield "covariance", "The matrix is not symmetric and positive definite.", "Check its values."
        if self.means is not None:
            yield from _faults_of_means(self.means, plan.design.arms or arms, arms, schedule, by_visit)
        if self.cluster_size is None and (self.sd_cluster or spec.clustered):
            yield "cluster_size", "The key 'cluster_size' is missing.", "Add it, since there are clusters."
        if self.dropout_odds_ratio != 1 and "dropout" not in self.model_fields_set:
            yield "dropout_odds_ratio", "Nobody drops out.", "Add 'dropout'."


def _faults_of_means(
    means: dict[str, tuple[float, ...]], known: tuple[str, ...], arms: tuple[str, ...], schedule: Occasions, fix: str
) -> Iterator[Fault]:
    for arm, values in means.items():
        if arm not in known:
            yield "means", f"There is no arm '{arm}' in the design.", suggest(arm, known)
        elif len(values) != len(schedule.labels):
            yield "means", f"'{arm}' has {len(values)} means for {len(schedule.labels)} visits.", fix
    if len(arms) < 2 or any(arm not in means for arm in arms):
        yield "means", "An arm has no means.", f"Give them for {listed(arms) if len(arms) > 1 else 'each arm'}."
    early = schedule.follow_up.count(False)
    if len({values[:early] for values in means.values()}) > 1:
        yield "means", "Randomised arms have the same true mean at baseline, but these differ.", "Make them equal."


def _is_covariance(matrix: tuple[tuple[float, ...], ...]) -> bool:
    """Symmetric, with positive pivots. Plans are checked without NumPy, so that a fault is reported at once."""
    rows = [list(row) for row in matrix]
    if not all(math.isclose(value, matrix[j][i]) for i, row in enumerate(matrix) for j, value in enumerate(row)):
        return False
    for index, pivot in enumerate(rows):
        if pivot[index] <= 1e-10 * abs(matrix[index][index]):
            return False
        for row in rows[index + 1 :]:
            share = row[index] / pivot[index]
            row[:] = [value - share * above for value, above in zip(row, pivot, strict=True)]
    return True


class _Axes(Section):
    _order: tuple[str, ...] = PrivateAttr(default=())

    @model_validator(mode="wrap")
    @classmethod
    def _keep_order(cls, values: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        grid = handler(values)
        if isinstance(values, dict):
            grid._order = tuple(values)
        return grid

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The keys that vary, in the order written, with their values."""
        return {key: getattr(self, key) for key in self._order if getattr(self, key)}


def _axis(key: str) -> Any:
    value: Any = Truth.model_fields[key].rebuild_annotation()
    return OneOrMore[value], Field(default=(), min_length=1, description=f"Values of `{key}`.")


if TYPE_CHECKING:
    Grid = _Axes
else:
    Grid = create_model(
        "Grid",
        __base__=_Axes,
        __doc__="Keys of `truth`, each with a list of values.",
        __module__=__name__,
        **{key: _axis(key) for key in Truth.model_fields},
    )
