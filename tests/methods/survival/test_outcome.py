"""A time to an event from each kind of data, under each strategy, and kept from uses that would mislead."""

import numpy as np
import pandas as pd
import pytest

import sap_pipeline
from sap_pipeline.errors import DataError, PlanError
from sap_pipeline.loader import load_plan
from sap_pipeline.pipeline import load_trial
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.estimands import apply_estimand, find_events
from tests.methods.survival.trials import COMPETING, RELAPSE, analysed, attention, survival_plan, survival_trial
from tests.support import row

KIND = {"type": "time_to_event", "better": "higher"}
DATES = KIND | {"start_date": "start", "end_date": "end", "event_date": "relapsed", "competing_date": "died"}
VISITS = {"visit": "visit", "visits": {"pre": 1, "a": 3, "b": 5, "c": 9}, "baseline": "pre"}
WHEN = KIND | {"when": "score >= 20"}
COX = {"method": "cox"}


def people(**columns):
    table = pd.DataFrame(columns)
    return table.assign(id=table.index + 1, arm=np.resize(["control", "active"], len(table)))


def by_visit(scores, **columns):
    table = people(**columns, **dict(zip(VISITS["visits"], np.array(scores, float).T, strict=True)))
    return table.melt(["id", "arm", *columns], var_name="visit", value_name="score")


def scored(folder, table, outcome, design=None, event=None, strategy=None):
    """Each person's time and status, under the strategy if there is one."""
    sections = {}
    if strategy:
        sections = {"events": {"rescue": event}, "estimands": {"e": {"events": {"rescue": strategy}}}}
        sections["analyses"] = {"main": COX | {"estimand": "e"}}
    trial, _ = load_trial(load_plan(survival_plan(folder, table, outcome, design, **sections)), None, Workers(1))
    if strategy:
        trial, _ = apply_estimand(trial, "e", find_events(trial))
    times = trial.event_times["relapse"]
    return list(zip(times.time[0].tolist(), times.status[0].tolist(), strict=True))


def test_dates_give_the_first_event_or_the_end_of_follow_up(tmp_path):
    table = people(
        relapsed=["2024-01-15", "", "2024-02-12", "2024-01-01", "2024-01-22"],
        died=["", "", "2024-01-08", "", "2024-01-22"],
    ).assign(start="2024-01-01", end="2024-03-11")
    assert scored(tmp_path, table, DATES, {"time_unit": "weeks"}) == [(2, 1), (10, 0), (1, 2), (0, 1), (3, 1)]


def test_visits_give_the_first_at_which_the_condition_holds_and_never_baseline(tmp_path):
    gap = np.nan
    table = by_visit([[25, 5, 22, 5], [25, 5, 5, 5], [5, gap, gap, 30], [5, 5, gap, gap], [5, gap, gap, gap]])
    assert scored(tmp_path, table, WHEN, VISITS) == [(4, 1), (8, 0), (8, 1), (2, 0), (0, 0)]


@pytest.mark.parametrize(
    ("strategy", "better", "expected"),
    [
        ("treatment_policy", "higher", [(6, 1), (9, 0), (4, 1), (2, 1), (1, 0), (7, 1)]),
        ("hypothetical", "higher", [(4, 0), (4, 0), (4, 1), (2, 1), (1, 0), (7, 1)]),
        ("composite", "higher", [(4, 1), (4, 1), (4, 1), (2, 1), (1, 0), (7, 1)]),
        ("composite", "lower", [(9, 0), (9, 0), (4, 1), (2, 1), (1, 0), (7, 1)]),
        ("while_on_treatment", "higher", [(4, 2), (4, 2), (4, 1), (2, 1), (1, 0), (7, 1)]),
    ],
)
def test_strategies_with_exact_times(tmp_path, strategy, better, expected):
    """Rescue comes at 4: before an event, before censoring, with an event, after each, and never."""
    table = people(time=[6, 9, 4, 2, 1, 7], status=[1, 0, 1, 1, 0, 1], rescued=[4, 4, 4, 4, 4, None])
    outcome = RELAPSE | {"better": better}
    assert scored(tmp_path, table, outcome, None, {"time_column": "rescued"}, strategy) == expected

    dated = table.assign(start="2024-01-01", rescued=table.rescued.map({4: "2024-01-05"}))
    event = {"date_column": "rescued", "start_date": "start"}
    assert scored(tmp_path, dated, outcome, {"time_unit": "days"}, event, strategy) == expected


@pytest.mark.parametrize(
    ("strategy", "expected"),
    [
        ("hypothetical", [(2, 0), (2, 0), (2, 1), (2, 0)]),
        ("composite", [(4, 1), (4, 1), (2, 1), (4, 1)]),
        ("while_on_treatment", [(4, 2), (4, 2), (2, 1), (4, 2)]),
    ],
)
def test_strategies_at_visits(tmp_path, strategy, expected):
    """Rescue affects visit b. People relapse after it, at it, before it, or are not seen again."""
    table = by_visit([[5, 5, 5, 30], [5, 5, 30, 5], [5, 30, 5, 5], [5, 5, np.nan, np.nan]], rescued=["b"] * 4)
    assert scored(tmp_path, table, WHEN, VISITS, {"visit_column": "rescued"}, strategy) == expected


def test_each_strategy_recovers_its_own_truth(tmp_path):
    """Relapse has a hazard of 0.1 until rescue, which comes at 0.05 and prevents it. The truths are closed forms."""
    rng, size = np.random.default_rng(1), 6000
    relapse, rescue, end = rng.exponential(10, size), rng.exponential(20, size), rng.uniform(4, 30, size)
    relapse = np.where(rescue < relapse, np.inf, relapse)
    time = np.minimum(relapse, end)
    table = people(time=time, status=1 * (relapse < end), rescued=np.where(rescue < time, rescue, np.nan))
    before_rescue = 2 / 3 * (1 - np.exp(-0.15 * 8))
    truths = {
        "hypothetical": 1 - np.exp(-0.1 * 8),
        "composite": 1 - np.exp(-0.15 * 8),
        "treatment_policy": before_rescue,
        "while_on_treatment": before_rescue,
    }
    analyses = {name: {"method": "cumulative_incidence", "times": 8, "estimand": name} for name in truths}
    estimands = {name: {"events": {"rescue": name}} for name in truths}
    events = {"rescue": {"time_column": "rescued"}}
    results = sap_pipeline.run(
        survival_plan(tmp_path, table, analyses=analyses, events=events, estimands=estimands), jobs=1
    )
    for name, truth in truths.items():
        found = row(results, "cumulative_incidence", "active", analysis=name, given={"time": 8})
        assert abs(found.estimate - truth) < 3 * found.se < 0.04, name


def test_impossible_times_name_their_rows(tmp_path):
    with pytest.raises(DataError, match=r"(?s)row 3.*'-2' is not a time of zero or more"):
        scored(tmp_path, people(time=[0, -2, 3], status=[1, 1, 0]), RELAPSE)
    table = people(relapsed=["", "2023-12-30"], died=["", ""]).assign(start="2024-01-01", end="2024-03-11")
    with pytest.raises(DataError, match=r"(?s)row 3.*'2023-12-30' is not on or after 'start'"):
        scored(tmp_path, table, DATES)
    with pytest.raises(DataError, match="Both 'event' and 'competing' hold for participant 2"):
        scored(tmp_path, people(time=[1, 2], status=[0, 1]), COMPETING | {"competing": "status > 0"})


def test_people_without_a_time_or_a_status_are_counted(tmp_path):
    table = survival_trial()
    table.loc[0, "time"] = table.loc[3, "status"] = np.nan
    results = analysed(tmp_path, table, COX)
    assert row(results, "participants", "control", analysis="main").estimate == 78
    assert row(results, "not_followed_up", "control").estimate == 2
    assert "Missing time or event status" in [removal.reason for removal in results.findings.removals]


@pytest.mark.parametrize(
    "sections",
    [
        {"analyses": {"mean": {"method": "ancova", "fixed": "arm"}}},
        {"analyses": {"ranks": {"method": "rank_test"}}},
        {
            "outcomes": {"x": {}},
            "analyses": {"adjusted": {"method": "ancova", "outcome": "x", "fixed": "arm + relapse"}},
        },
        {"outcomes": {"late": {"derive": "relapse > 6", "type": "binary"}}},
        {"populations": {"late": {"where": "relapse > 6"}}},
        {"report": {"baseline": ["relapse"]}},
        {"report": {"explore": {"outcomes": "relapse"}}},
    ],
)
def test_a_censored_time_is_never_used_as_a_value(tmp_path, sections):
    with pytest.raises(PlanError, match="a censored time cannot be used as a value"):
        load_plan(survival_plan(tmp_path, survival_trial(), **sections))


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        (KIND, "needs its time"),
        (KIND | {"time": "time"}, "does not say who had the event"),
        (RELAPSE | {"start_date": "start"}, "'start_date' cannot go with 'time'"),
        (KIND | {"start_date": "start", "event_date": "relapsed"}, "Add 'end_date'"),
        (WHEN, "no visits after baseline"),
        (RELAPSE | {"range": [0, 10]}, "takes no 'range'"),
        ({"time": "time"}, "Add 'type: time_to_event'"),
    ],
)
def test_an_incomplete_definition_is_refused(tmp_path, outcome, message):
    with pytest.raises(PlanError, match=message):
        load_plan(survival_plan(tmp_path, survival_trial(), outcome))


@pytest.mark.parametrize("parameter", [False, True])
def test_adam_times_are_not_averaged_without_a_warning(tmp_path, parameter):
    table = survival_trial().rename(columns={"time": "AVAL"}).assign(PARAMCD="TTR")
    data = {"trial": {"file": "trial.csv"} | ({"parameter": "PARAMCD"} if parameter else {})}
    outcome, analysis = {"column": "TTR.AVAL" if parameter else "AVAL"}, {"method": "ancova", "fixed": "arm"}
    assert "censored" not in attention(analysed(tmp_path, table, analysis, outcome, data=data))
    flagged = table.assign(CNSR=1 * (table.status == 0))
    assert "some may be censored" in attention(analysed(tmp_path, flagged, analysis, outcome, data=data))


def test_counting_the_censored_as_events_is_questioned(tmp_path):
    table = survival_trial().eval("CNSR = 1 * (status == 0)")
    assert "ADaM marks censoring" in attention(analysed(tmp_path, table, COX, RELAPSE | {"event": "CNSR == 1"}))
    assert "ADaM" not in attention(analysed(tmp_path, table, COX, RELAPSE | {"event": "CNSR == 0"}))
