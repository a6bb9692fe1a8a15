"""Outcomes that read columns of one name from different tables."""

import pytest

from sap_pipeline.errors import SapError
from tests.support import row, run_plan, sap, simulated_trial, write_plan

DATA = {"patient": {"file": "trial.csv"}, "visits": {"file": "rater.csv"}}
OUTCOMES = {
    "own": {"table": "patient", "column": "y"},
    "rated": {"table": "visits", "column": "y"},
    "per_year": {"table": "visits", "derive": "y / age"},
    "total": {"table": "visits", "items": {"columns": ["y", "z"], "range": [0, 200], "reversed": "y"}},
}


@pytest.fixture
def table(tmp_path):
    table = simulated_trial(20, missing=0)
    table[["id", "visit"]].assign(y=2 * table.y, z=1).to_csv(tmp_path / "rater.csv", index=False)
    return table


def test_each_outcome_reads_its_own_table(tmp_path, table):
    results = run_plan(tmp_path, table, data=DATA, outcomes=OUTCOMES)
    own = table.query("arm == 'active' and visit == 'post'")
    for name, values in {
        "own": own.y,
        "rated": 2 * own.y,
        "per_year": 2 * own.y / own.age,
        "total": 201 - 2 * own.y,
    }.items():
        assert row(results, "mean", "active", "post", outcome=name).estimate == pytest.approx(values.mean())


def test_dummy_data_keep_the_columns_apart(tmp_path, table):
    plan = write_plan(tmp_path, data=DATA, outcomes={name: OUTCOMES[name] for name in ("own", "rated")})
    assert sap("simulate", plan, "--out", tmp_path / "out", "--jobs", 1).exit_code == 0
    assert "y (patient),y (visits)" in (tmp_path / "out/dummy_data/visits.csv").read_text()


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        ({"table": "patient", "column": "z"}, "Table 'patient' has no column 'z'"),
        ({"table": "patients"}, "There is no table 'patients'"),
        ({}, "give the outcome its 'table'"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, table, outcome, message):
    with pytest.raises(SapError, match=message):
        run_plan(tmp_path, table, data=DATA, outcomes={"y": outcome})
