"""The `truth` and `grid` of a power simulation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, PrivateAttr, ValidatorFunctionWrapHandler, create_model, model_validator

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.outcomes.types import BINARY, CONTINUOUS, COUNT, ORDINAL, TIME_TO_EVENT, OutcomeType
from sap_pipeline.plan.power.closed_forms import Duration, Ratio, Risk
from sap_pipeline.plan.section import Label, OneOrMore, Section, Share
from sap_pipeline.plan.study import Study

Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Spread = Annotated[float, Field(ge=0, le=1e12)]
PositiveSpread = Annotated[float, Field(gt=0, le=1e12)]
Correlation = Annotated[float, Field(ge=-1, le=1)]
Chance = Annotated[float, Field(ge=0, lt=1)]
Rate = Annotated[float, Field(gt=0, le=1e6)]

_MOST_PARTICIPANTS, _MOST_EVENTS = 100_000, 6
LINE = ("intercept", "slope", "slope_difference")
EFFECTS = ("sd_intercept", "sd_slope", "correlation", "sd_residual", "autocorrelation")
_AT_VISITS = ("sd_intercept", "cluster_effect", "missing", "dropout", "dropout_odds_ratio")
# The keys that describe each type of outcome. A key that is in none of these lists suits all types.
OUTCOME_KEYS: dict[OutcomeType, tuple[str, ...]] = {
    CONTINUOUS: (*LINE, "means", *EFFECTS, "covariance", *_AT_VISITS),
    BINARY: ("risks", *_AT_VISITS),
    COUNT: ("rates", "dispersion", "exposure", *_AT_VISITS),
    ORDINAL: ("category_probabilities", "odds_ratio", *_AT_VISITS),
    TIME_TO_EVENT: ("median_survival", "hazard_ratio", "weibull_shape", "accrual", "follow_up", "loss_to_follow_up"),
}


def foreign_keys(kind: OutcomeType) -> set[str]:
    """The keys of a truth that describe only other types of outcome."""
    return {key for keys in OUTCOME_KEYS.values() for key in keys} - set(OUTCOME_KEYS[kind])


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


class EventTruth(Section):
    """How often an intercurrent event occurs, and what follows. It strikes at random, at a constant hazard."""

    risk: Chance | dict[Label, Chance]
    """The share who have it by the outcome's last visit, or within `follow_up`: one number, or one for each arm."""
    effect_kept: Share = 1
    """The share of their arm's difference from control that people keep after it. At 0 they become like controls."""
    shift: Number = 0
    """Added after it, in any arm: to a continuous value, or else to the log odds, log rate or log hazard."""
    lost: Share = 0
    """The share of those with the event who give no more data."""
    leaves_population: bool = False
    """Whether those with the event fall outside the analysis's population."""

    @property
    def changes_outcome(self) -> bool:
        return self.effect_kept != 1 or self.shift != 0


class Truth(Section):
    """How trials are simulated. A list by visit follows the outcome's visits, baseline first."""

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
    risks: dict[Label, Risk | tuple[Risk, ...]] | None = None
    """For a binary outcome: the share of each arm with the event. One number for each, or a list by visit."""
    rates: dict[Label, Rate | tuple[Rate, ...]] | None = None
    """For a count: each arm's mean count, in one unit of any exposure. One number for each, or a list by visit."""
    dispersion: Annotated[float, Field(ge=0, le=1e3)] = 0
    """For a count: the negative binomial's k in variance = mean + k mean². At 0 counts are Poisson."""
    exposure: Rate = 1
    """For a count with an `exposure`: how long each count runs."""
    category_probabilities: tuple[Risk, ...] | None = None
    """For an ordinal outcome: the share of the control arm in each category, lowest first."""
    odds_ratio: Ratio | dict[Label, Ratio] = 1
    """For an ordinal outcome: the odds of a higher category against control. One number, or one for each other arm."""
    median_survival: Duration | None = None
    """For a time to an event: the control arm's median, in the design's time unit."""
    hazard_ratio: Ratio | dict[Label, Ratio] = 1
    """For a time to an event: the hazard against control. One number, or one for each other arm."""
    weibull_shape: Annotated[float, Field(ge=0.1, le=10)] = 1
    """For a time to an event: at 1 the hazard is constant, and above 1 it rises with time."""
    accrual: Spread = 0
    """For a time to an event: the time over which people enter, at an even pace."""
    follow_up: Duration | None = None
    """For a time to an event: the time from the last person's entry to the end of the trial."""
    loss_to_follow_up: Chance | dict[Label, Chance] = 0
    """For a time to an event: the chance of being lost within a time of `follow_up`. One number, or one by arm."""
    sd_intercept: Spread = 0
    """The SD of people's own intercepts; in log odds or log rates for a binary, ordinal or count outcome."""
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
    """The SD of clusters' intercepts; in log odds, log rates or log hazards unless the outcome is continuous."""
    cluster_size: Annotated[int, Field(ge=1, le=_MOST_PARTICIPANTS)] | None = None
    """People in each cluster."""
    clusters: Literal["within_arms", "across_arms"] = "within_arms"
    """Whether a cluster holds one arm, as a therapy group does, or all arms, as a site does."""
    cluster_effect: Literal["all_visits", "after_baseline"] = "all_visits"
    """Whether clusters differ at baseline too, as sites do, or only after it, as therapists do."""
    missing: Share | tuple[Share, ...] = 0
    """The chance that a value is missing, independently: one number for each visit after baseline, or a list."""
    dropout: Share | tuple[Share, ...] = 0
    """The chance of leaving for good just before a visit: one number for each visit after baseline, or a list."""
    dropout_odds_ratio: Annotated[float, Field(gt=0, le=1e6)] = 1
    """Multiplies the odds of dropout for each SD by which the last observed value was above the control arm's mean."""
    events: dict[Label, EventTruth] = Field(default={}, max_length=_MOST_EVENTS)
    """The plan's intercurrent events that occur. With them, each trial is analysed under the analysis's estimand."""
    outside_population: Chance | dict[Label, Chance] | None = None
    """The share who fall outside the analysis's population at random: one number, or one for each arm."""

    @property
    def selects_population(self) -> bool:
        return self.outside_population is not None or any(event.leaves_population for event in self.events.values())

    def arms_named(self, key: str) -> set[str]:
        """Those for which this key has a value of their own."""
        values = [event.risk for event in self.events.values()] if key == "events" else [getattr(self, key)]
        return {arm for value in values if isinstance(value, dict) for arm in value}

    def arms(self, plan: Study, spec: Analysis) -> tuple[str, ...]:
        """The arms to simulate, control first."""
        control = plan.design.control
        own = sorted(arm for key in self.model_fields_set for arm in self.arms_named(key))
        named = spec.arms or plan.design.arms or tuple(dict.fromkeys(own)) or (f"not {control}",)
        return (control, *plan.design.compared_arms(named))

    def weights(self, arms: int) -> tuple[float, ...]:
        """The arms' relative sizes, control first."""
        return (1.0, *[self.allocation_ratio] * (arms - 1))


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
