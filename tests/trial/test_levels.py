"""Whether a column is the person's or the visit's, and columns that are named like the design's own values."""

import numpy as np
import pandas as pd
import pytest

from sap_pipeline import DataError, PlanError
from tests.support import row, run_plan, simulated_trial

ANCOVA = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm"}
ONE_VISIT = {"visits": {"end": 0}, "visit": None, "baseline": []}


def warnings(results):
    return " ".join(notice.message for notice in results.findings.notices if notice.level == "attention")


def measured(**levels):
    return {"trial": {"file": "trial.csv", "measured": levels}}


def rescued_trial():
    """Every third person is rescued, from one of the last two visits on."""
    table = simulated_trial(missing=0)
    person, visit = np.divmod(np.arange(len(table)), 4)
    return table, (person % 3 == 0) & (visit >= 2 + (person % 9 == 0))


@pytest.mark.parametrize("entry", ["flag", "drug", "log"])
def test_an_event_is_dated_by_the_rows_that_record_it(tmp_path, entry):
    table, after = rescued_trial()
    typed = run_plan(tmp_path, table.assign(y=table.y.mask(after, 50)), analyses={"a": ANCOVA})
    drug = np.where(table.sex == "F", "A", "B")
    table["rescue"] = pd.Series(1 if entry == "flag" else drug, table.index).where(after)
    data = {"trial": {"file": "trial.csv"}}
    if entry == "log":
        table.loc[after, ["id", "visit", "rescue"]].to_csv(tmp_path / "log.csv", index=False)
        table, data = table.drop(columns="rescue"), data | {"log": {"file": "log.csv"}}
    results = run_plan(
        tmp_path,
        table,
        data=data,
        events={"rescued": {"when": "not missing(rescue)"}},
        estimands={"e": {"events": {"rescued": {"strategy": "composite", "failure": {"y": 50}}}}},
        analyses={"a": ANCOVA | {"estimand": "e"}},
    )
    for visit in ("mid", "post", "late"):
        assert row(results, "difference", "active", visit) == row(typed, "difference", "active", visit)


def test_a_sum_counts_each_visit_of_a_value_that_never_varies(tmp_path):
    table = simulated_trial(missing=0)
    results = run_plan(tmp_path, table, outcomes={"total": {"derive": "sum(age)", "visits": "late"}})
    assert row(results, "mean", "control", "late").estimate == pytest.approx(
        4 * table.age[table.arm == "control"].mean()
    )


def test_a_persons_value_with_blank_rows_is_still_the_persons(tmp_path):
    table = simulated_trial()
    sections = {
        "outcomes": {"y": {}, "scaled": {"derive": "y / age"}},
        "analyses": {"a": ANCOVA | {"outcome": "scaled", "fixed": "baseline + age + arm"}},
    }
    whole = run_plan(tmp_path, table, **sections)
    patchy = run_plan(tmp_path, table.assign(age=table.age.mask(table.index % 7 == 0)), **sections)
    assert row(patchy, "difference", "active", "late") == row(whole, "difference", "active", "late")


def test_the_plan_can_ask_for_a_baseline_value(tmp_path):
    table, analyses = simulated_trial(), {"a": ANCOVA | {"fixed": "baseline + age + arm"}}
    once = run_plan(tmp_path, table, analyses=analyses)
    table["age"] += (table.visit != "pre") * (table.index % 5)
    assert "'age' is read at each visit" in warnings(run_plan(tmp_path, table, analyses=analyses))
    assert "'age'" not in warnings(run_plan(tmp_path, table, data=measured(age="at_each_visit"), analyses=analyses))
    stated = run_plan(tmp_path, table, data=measured(age="at_baseline"), analyses=analyses)
    assert row(stated, "difference", "active", "late") == row(once, "difference", "active", "late")
    with pytest.raises(DataError, match="'age' differs between the rows of participant P000"):
        run_plan(tmp_path, table, data=measured(age="once"), analyses=analyses)
    with pytest.raises(DataError, match="Did you mean 'age'"):
        run_plan(tmp_path, table, data=measured(agee="once"), analyses=analyses)


def test_a_baseline_table_without_a_baseline_visit(tmp_path):
    table, report = simulated_trial(), {"baseline": ["age"]}
    once = run_plan(tmp_path, table.query("visit == 'pre'").drop(columns="visit"), design=ONE_VISIT, report=report)
    assert row(once, "mean", analysis="(baseline)", outcome="age").estimate == pytest.approx(table.age.mean())
    with pytest.raises(PlanError, match="'age' has no single baseline value"):
        run_plan(tmp_path, table.assign(age=table.index), design={"baseline": []}, report=report)


def test_with_one_assessment_time_is_the_datas_column(tmp_path):
    table = simulated_trial().query("visit == 'pre'").drop(columns="visit").rename(columns={"age": "time"})
    results = run_plan(tmp_path, table, design=ONE_VISIT, outcomes={"early": {"type": "binary", "derive": "time < 40"}})
    assert row(results, "mean", "active", "end").estimate == pytest.approx(
        (table.time[table.arm == "active"] < 40).mean()
    )
    with pytest.raises(PlanError, match="not the data's column 'time'"):
        analysis = {"method": "linear_mixed", "outcome": "y", "fixed": "arm + time"}
        run_plan(tmp_path, table, design=ONE_VISIT, analyses={"a": analysis})


@pytest.mark.parametrize("name", ["arm", "visit", "time", "baseline"])
def test_a_column_that_the_design_hides_is_named_unless_it_says_the_same(tmp_path, name):
    table = simulated_trial().rename(columns={"arm": "allocation", "visit": "occasion"})
    same = {
        "arm": table.allocation.str.upper(),
        "visit": table.index % 4,
        "time": table.occasion.map({"pre": 0, "mid": 4, "post": 8, "late": 20}),
        "baseline": table.groupby("id").y.transform("first"),
    }
    fixed = f"baseline + arm * {'time' if name == 'time' else 'visit'}"
    sections = {
        "design": {"arm": "allocation", "visit": "occasion"},
        "analyses": {"a": {"method": "linear_mixed", "outcome": "y", "fixed": fixed}},
    }
    message = f"not the data's column '{name}'"
    assert message not in warnings(run_plan(tmp_path, table.assign(**{name: same[name]}), **sections))
    assert message in warnings(run_plan(tmp_path, table.assign(**{name: table.age}), **sections))
