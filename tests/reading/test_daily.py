import numpy as np
import pandas as pd
import pytest

from sap_pipeline import DataError, PlanError, load_plan
from sap_pipeline.pipeline import load_trial
from sap_pipeline.runtime.workers import Workers
from tests.support import write_plan

STARTS = {"pre": "2024-03-04", "mid": "2024-04-01"}  # Mondays
MINUTES = [10, 20, 30, 40, 50, 100, 200]
WEEK = (5 * 30 + 2 * 150) / 7
BY_DATE = {"table": "visits", "column": "seen", "window": [0, 10]}
GGIR = {"format": "ggir_days", "measures": "y", "no_weekend_day": "missing"}


def weeks():
    """A full week for 007 (control) and 7 (active), at two visits."""
    return pd.DataFrame(
        {"ID": person, "visit": visit, "calendar_date": f"{day:%Y-%m-%d}", "weekday": day.day_name(), "y": minutes}
        for person in ("007", "7")
        for visit, start in STARTS.items()
        for day, minutes in zip(pd.date_range(start, periods=7), MINUTES, strict=True)
    ).assign(**{"N valid hours": 24.0})


def read(folder, days, keys=None, **sections):
    """The values (person, visit) and the findings."""
    days.to_csv(folder / "days.csv", index=False)
    arms = {"007": "control", "7": "active"}
    visits = pd.DataFrame({"id": p, "arm": arms[p], "visit": v, "seen": STARTS[v]} for p in arms for v in STARTS)
    data = {"days": {"file": "days.csv", "days": GGIR | (keys or {})}, "visits": {"file": "trial.csv"}}
    trial, findings = load_trial(load_plan(write_plan(folder, visits, data=data, **sections)), None, Workers(jobs=1))
    return trial.outcomes["y"].values[0, np.argsort(trial.ids), :2], findings


def removed(findings):
    return {each.reason.split(": ")[1]: each.by_arm for each in findings.removals if each.stage == "read"}


def test_weekdays_and_weekends_are_weighted_five_to_two(tmp_path):
    days = weeks()
    days.loc[[0, 1, 6], "N valid hours"] = [15.9, 16, np.nan]
    values, findings = read(tmp_path, days)
    assert values == pytest.approx(np.array([[(5 * 35 + 2 * 100) / 7, WEEK], [WEEK, WEEK]]))
    assert removed(findings) == {"not a valid day": {"control": 2}}
    plain, _ = read(tmp_path, days, {"average": "mean", "no_weekend_day": None})
    assert plain[0, 0] == pytest.approx(np.mean([20, 30, 40, 50, 100]))


@pytest.mark.parametrize(("rule", "value"), [("missing", np.nan), ("weekday_mean", 30)])
def test_no_valid_weekend_day_follows_the_stated_rule(rule, value, tmp_path):
    values, findings = read(tmp_path, weeks().drop([19, 20]), {"no_weekend_day": rule})
    assert values[1] == pytest.approx([value, WEEK], nan_ok=True)
    told = any("1 recording had no valid weekend day" in notice.message for notice in findings.notices)
    assert told == (rule == "weekday_mean")
    assert list(removed(findings).values()) == [{"active": 1}] * (rule == "missing")
    assert [line[:2] for listing in findings.listings for line in listing.rows] == [("7", "pre")]


def test_too_few_days_no_weekday_and_empty_cells_are_counted_by_arm(tmp_path):
    days = weeks().drop([*range(5), *range(14, 20)])
    days.loc[21, "y"] = np.nan
    values, findings = read(tmp_path, days, {"min_days": 2})
    assert values == pytest.approx(np.array([[np.nan, WEEK], [np.nan, (5 * 35 + 2 * 150) / 7]]), nan_ok=True)
    assert removed(findings) == {
        "no 'y' on a valid day": {"active": 1},
        "a visit's 'y' with fewer than 2 valid days": {"active": 1},
        "a visit's 'y' with no valid weekday": {"control": 1},
    }


def test_a_night_summary_has_day_first_dates_and_a_friday_and_saturday_weekend(tmp_path):
    nights = weeks().assign(fraction_night_invalid=[0.5, *[0.333] * 27]).drop(columns="N valid hours")
    nights["calendar_date"] = [f"{day.day}/{day.month}/{day.year}" for day in pd.to_datetime(nights.calendar_date)]
    values, _ = read(tmp_path, nights, {"format": "ggir_nights"})
    assert values[0] == pytest.approx([(5 * np.mean([20, 30, 40, 200]) + 2 * 75) / 7, np.mean(MINUTES)])


def test_older_spellings_timestamps_and_file_names(tmp_path):
    days = weeks().drop([0, 7, 14, 21])
    days = days.assign(ID=days.ID + "_" + days.visit + " wrist.cwa", weekday=days.weekday.str[:3].str.upper())
    days["calendar_date"] += "T00:00:00+0100"
    names = {"ID": "id", "calendar_date": "calender_date", "N valid hours": "N.valid.hours", "y": "y_0-24hr"}
    days = days.drop(columns="visit").rename(columns=names)
    values, _ = read(tmp_path, days, {"id_pattern": "{participant}_{visit}*"})
    assert values == pytest.approx(np.full((2, 2), (5 * 35 + 2 * 150) / 7))


def test_the_visit_comes_from_dates(tmp_path):
    values, findings = read(tmp_path, weeks().drop(columns="visit"), {"visit_dates": BY_DATE | {"window": [1, 5]}})
    assert values == pytest.approx(np.full((2, 2), (5 * 35 + 2 * 100) / 7))
    assert removed(findings) == {"outside every visit's window": {"control": 4, "active": 4}}


def test_any_table_of_days_agrees_with_pandas_in_any_order(tmp_path):
    rng = np.random.default_rng(4)
    days = weeks().rename(columns={"ID": "id"}).assign(y=rng.normal(50, 9, 28)).drop([2, 12, 17, 27])
    means = days.groupby(["id", "visit", days.weekday.isin(["Saturday", "Sunday"])]).y.mean().unstack()
    values, _ = read(tmp_path, days.sample(frac=1, random_state=1), {"format": None, "weekday": "weekday"})
    assert values == pytest.approx((means @ np.array([5, 2]) / 7).unstack()[list(STARTS)].to_numpy())


def test_a_wild_day_cannot_hide_in_the_mean(tmp_path):
    days, outcomes = weeks(), {"y": {"range": [0, 1440]}}
    days.loc[0, "y"] = -99
    with pytest.raises(DataError, match=r"row 2, column 'y'.*outside the range"):
        read(tmp_path, days, outcomes=outcomes)
    values, _ = read(tmp_path, days, outcomes=outcomes, checks={"ranges": "set_missing"})
    assert values[0, 0] == pytest.approx((5 * 35 + 2 * 150) / 7)


@pytest.mark.parametrize(
    ("column", "cell", "keys", "message"),
    [
        ("weekday", "Friday", {}, "is not the weekday of this row's date"),
        ("calendar_date", "2024-03-04", {}, "already has a valid row"),
        ("calendar_date", "2024-02-30", {}, "is not a date"),
        ("y", "lots", {}, "is not a number"),
        ("ID", "8", {"visit_dates": BY_DATE}, "is nobody in table 'visits'"),
        ("ID", "007", {"id_pattern": "{participant}.cwa"}, "does not match"),
        ("calendar_date", "2024-03-05", {"visit_dates": BY_DATE | {"window": [-30, 10]}}, "window of two visits"),
    ],
)
def test_faults_name_their_cell(column, cell, keys, message, tmp_path):
    days = weeks().astype(str)
    days.loc[1, column] = cell
    with pytest.raises(DataError, match=f"row 3, column '(?i:{column})'.*{message}"):
        read(tmp_path, days, keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"no_weekend_day": None}, "must say what happens"),
        ({"visit": "period", "visit_dates": BY_DATE}, "more than one source"),
        ({"format": None}, "cannot be told from the weekend"),
    ],
)
def test_plan_faults(keys, message, tmp_path):
    with pytest.raises(PlanError, match=message):
        read(tmp_path, weeks(), keys)


def test_filtered_days_of_a_patterned_id_lose_nobody(tmp_path):
    days = weeks().assign(id=lambda rows: rows["ID"] + "_" + rows["visit"]).drop(columns=["ID", "visit"])
    days.assign(keep=days.index > 0).to_csv(tmp_path / "days.csv", index=False)
    spec = GGIR | {"participant": "id", "id_pattern": "{participant}_{visit}"}
    data = {"days": {"file": "days.csv", "days": spec, "keep_rows": {"keep": "True"}}, "trial": {"file": "trial.csv"}}
    people = pd.DataFrame({"id": ["007", "7"], "arm": ["control", "active"]})
    _, findings = load_trial(load_plan(write_plan(tmp_path, people, data=data)), None, Workers(jobs=1))
    assert not findings.listings
    assert any("'keep_rows' kept 27 of 28" in notice.message for notice in findings.notices)


def test_nights_that_ggir_discards_are_left_out_unless_the_plan_has_its_own_rule(tmp_path):
    nights = weeks().assign(fraction_night_invalid=0, cleaningcode=1)
    nights.loc[0, "cleaningcode"] = 5
    keys = {"format": "ggir_nights", "average": "mean", "no_weekend_day": None}
    values, findings = read(tmp_path, nights, keys)
    assert values[0, 0] == pytest.approx(np.mean(MINUTES[1:]))
    assert removed(findings) == {"discarded by GGIR's cleaning code": {"control": 1}}
    values, findings = read(tmp_path, nights, keys | {"valid": {"fraction_night_invalid": {"at_most": 0.5}}})
    assert values[0, 0] == pytest.approx(np.mean(MINUTES))
    assert any(notice.level == "attention" and "cleaning code" in notice.message for notice in findings.notices)
