"""What `kaplan_meier` and `cumulative_incidence` share: values at chosen times, tests, and the figure's data."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.errors import listed
from sap_pipeline.methods.survival.follow_up import FollowUp
from sap_pipeline.methods.survival.keys import CurveAnalysis
from sap_pipeline.modelling.fit import Analysed, GivenItems, Key, Margins, Names, Task
from sap_pipeline.modelling.risks.score_limits import is_significant
from sap_pipeline.modelling.risks.score_tests import SPARSE
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.results.estimates import NOT_ESTIMABLE, Estimate, number
from sap_pipeline.results.figure_data import FigureData
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats, Ints
from sap_pipeline.stats.inference.distributions import LEVEL
from sap_pipeline.stats.linear import Joint, independent_means
from sap_pipeline.stats.survival.curves import Curve, log_log_limits
from sap_pipeline.stats.survival.life_table import LifeTable, life_table

_MOST_TICKS = 8
_MOST_STEPS, _MOST_MARKS = 1000, 200  # of an arm in the figure; more could not be told apart


@dataclass(frozen=True)
class Steps:
    """One arm's curve from time zero to the end of its follow-up. The first four are equally long."""

    times: Floats
    values: Floats
    lower: Floats
    upper: Floats
    censored: Floats  # (2, marks) the time and the curve's value


@dataclass(frozen=True)
class Curves(FigureData):
    analysis: str
    outcome: str
    arms: dict[str, Steps]
    ticks: tuple[float, ...]  # the times that have `at_risk` rows for the figure


def table_by_arm(follow_up: FollowUp) -> LifeTable:
    """A group for each of the arms that have participants."""
    trial, codes = follow_up.trial, list(present_arms(follow_up.trial).values())
    return life_table(follow_up.time, follow_up.status, np.searchsorted(codes, trial.arm), len(codes), trial.counts)


def arm_margins(arms: list[str], values: Floats, variances: Floats, names: Names, given: GivenItems = ()) -> Margins:
    """From the arms' independent estimates (R, arms)."""
    rows: dict[tuple[str, str | None], Floats] = {
        (arm, None): np.eye(len(arms))[[index]] for index, arm in enumerate(arms)
    }
    return Margins(independent_means(values, variances), rows, names, given=given)


def differences_at_times(task: Task[CurveAnalysis], arms: list[str], curve: Curve, quantity: str) -> list[Margins]:
    names = Names(marginal=None, difference=quantity)
    return [arm_margins(arms, *curve.at(time), names, (("time", time),)) for time in task.spec.times]


def pair_scores(
    task: Task[CurveAnalysis], follow_up: FollowUp, score: Callable[[LifeTable], tuple[Floats, Floats]]
) -> dict[str, tuple[Floats, Floats]]:
    """For each comparison of two arms: the score and its variance (R,), from those arms alone, summed over strata."""
    trial, arms, found = follow_up.trial, present_arms(follow_up.trial), {}
    strata = np.zeros(trial.size, int) if follow_up.strata is None else follow_up.strata[0]
    for contrast in task.contrasts(arms):
        if not contrast.is_pair:
            continue
        first, second = (arms[arm] for arm in contrast.pair)
        people = np.flatnonzero(np.isin(trial.arm, (first, second)))
        people = people[np.argsort(strata[people], kind="stable")]
        group = (trial.arm == second).astype(int)
        parts = [
            score(life_table(follow_up.time[:, own], follow_up.status[:, own], group[own], 2, trial.weights[:, own]))
            for own in np.split(people, np.flatnonzero(np.diff(strata[people])) + 1)
        ]
        total, variance = np.sum(parts, axis=0)
        found[contrast.name] = total, np.where(variance > 0, variance, np.nan)
    return found


def chi_square(score: Floats, variance: Floats) -> Joint:
    estimate = np.where(np.isnan(variance), np.nan, score)
    return Joint(estimate[:, None], variance[:, None, None], np.full(len(score), np.inf), np.ones(len(score)))


def rows_at_times(task: Task[CurveAnalysis], arms: list[str], curve: Curve, quantity: str) -> Iterator[Estimate]:
    """Each arm's value at the plan's times, with log-log limits, and with the number still at risk as `n`."""
    for time in task.spec.times:
        (values,), (variances,) = curve.at(time)
        (at_risk,), (lower, upper) = curve.table.at_risk_at(time), log_log_limits(values, variances)
        for index, arm in enumerate(arms):
            row = replace(task.row(Key(quantity, arm), values[index], {"time": time}), n=float(at_risk[index]))
            row = replace(
                row, se=number(np.sqrt(variances[index])), note=None if row.estimate is not None else NOT_ESTIMABLE
            )
            yield with_own_limits(row, lower[index], upper[index], "log-log")


def with_own_limits(row: Estimate, lower: float, upper: float, kind: str) -> Estimate:
    if np.isnan(lower) and np.isnan(upper):
        return row
    return replace(row, lower=number(lower), upper=number(upper), level=LEVEL, interval=kind)


def beyond_follow_up(task: Task[CurveAnalysis], arms: list[str], curve: Curve) -> Findings:
    unknown = {time: np.isnan(curve.at(time)[0][0]) for time in task.spec.times}
    times = [f"{time:g}" for time, flags in unknown.items() if flags.any()]
    if not times:
        return Findings()
    ended = [task.plan.design.label(arm) for index, arm in enumerate(arms) if any(f[index] for f in unknown.values())]
    message = f"Follow-up in {listed(ended)} ends too early for some results at time {listed(times)}."
    return task.notice(f"{message} They are not estimable.", attention=True)


def few_events(
    analysed: Analysed[CurveAnalysis], arms: list[str], table: LifeTable, horizon: float | None = None
) -> Findings:
    """Warns where a difference at a time, or up to the horizon, is significant by Wald limits that are too narrow."""
    task, doubted = analysed.task, list[float]()
    pairs = {contrast.name: [arms.index(arm) for arm in contrast.weights] for contrast in task.contrasts(arms)}
    for row in analysed.rows:
        time = row.given.get("time", horizon)
        if row.arm in pairs and time is not None and not row.measure.is_ratio and is_significant(row):
            events = (table.events[0] * (table.times[0] <= time)).sum(axis=1)
            if row.lower is not None and events[pairs[row.arm]].min() < SPARSE:
                doubted.append(float(time))
    if not doubted:
        return Findings()
    message = (
        f"An arm has fewer than {SPARSE} events by time {listed(f'{time:g}' for time in sorted(set(doubted)))}. The "
        "limits of its differences from other arms are then too narrow, and may claim too much."
    )
    return task.notice(message, attention=True)


def figure_of(task: Task[CurveAnalysis], arms: list[str], curve: Curve) -> Findings:
    """The curves, and the numbers at risk that go below them."""
    table = curve.table
    ticks = _ticks(float(table.last_time.max()), task.plan.design.time_unit)
    rows = [
        task.row(Key("at_risk", arm), size, {"time": time})
        for time in sorted({*ticks, *task.spec.times})
        for arm, size in zip(arms, table.at_risk_at(time)[0], strict=True)
    ]
    steps = {arm: _steps(curve, index) for index, arm in enumerate(arms) if table.at_risk[0, index, 0]}
    return Findings(tuple(rows), figure_data=(Curves(task.name, task.outcome, steps, ticks),))


def _steps(curve: Curve, group: int) -> Steps:
    times, values, variance = curve.table.times[0, 0], curve.values[0, group], curve.variance[0, group]
    moves = np.diff(values, prepend=curve.start) != 0
    shown = _thinned(np.flatnonzero(moves | (times == curve.table.last_time[0, group])), _MOST_STEPS)
    marked = _thinned(np.flatnonzero(curve.table.censored[0, group]), _MOST_MARKS)
    own = np.concatenate([[curve.start], values[shown]])
    lower, upper = (np.where(np.isnan(end), own, end) for end in log_log_limits(own, np.append(0, variance[shown])))
    return Steps(np.append(0, times[shown]), own, lower, upper, np.array([times[marked], values[marked]]))


def _thinned(places: Ints, most: int) -> Ints:
    return places if len(places) <= most else places[np.linspace(0, len(places) - 1, most).astype(int)]


def _ticks(longest: float, unit: str | None) -> tuple[float, ...]:
    """Round times from zero, in the steps that readers of this unit expect."""
    if longest <= 0:
        return (0.0,)
    power = 10.0 ** np.floor(np.log10(longest / _MOST_TICKS))
    usual = {"months": (1, 3, 6, 12, 24), "weeks": (1, 2, 4, 8, 13, 26, 52)}.get(unit or "", ()) if longest > 3 else ()
    step = next(step for step in (*usual, power, 2 * power, 5 * power, 10 * power) if longest / step <= _MOST_TICKS)
    return tuple(float(f"{step * count:.6g}") for count in range(int(longest / step + 1e-9) + 1))
