import pandas as pd
import pytest

from sap_pipeline import DataError
from tests.support import row, run_plan

TABLE = "raw,score,se\n4,61.5,2\n2,40,5\n3,52.25,3\n"


def convert(folder, raw, table=TABLE, **keys):
    (folder / "table.csv").write_text(table)
    people = pd.DataFrame({"id": [1, 2, 3], "arm": ["control", "active", "active"], "visit": "pre", "total": raw})
    lookup = {"of": "total", "file": "table.csv", "se_column": "se"} | keys
    return run_plan(folder, people, outcomes={"t": {"lookup": lookup}})


def test_scores_and_their_typical_error_come_from_the_rows_used(tmp_path):
    results = convert(tmp_path, [2, 4, None])
    assert [row(results, "mean", arm, "pre").estimate for arm in ("control", "active")] == [40, 61.5]
    assert (row(results, "median_se").estimate, row(results, "median_se").n) == (3.5, 2)
    assert "table.csv" in results.provenance.data_sha256


@pytest.mark.parametrize(
    ("raw", "rounding", "expected"),
    [(2.2, "up", 52.25), (2.2, "nearest", 40), (2.5, "nearest", 52.25), (2 + 1e-14, "up", 40)],
)
def test_prorated_scores_are_rounded_as_the_plan_says(raw, rounding, expected, tmp_path):
    assert row(convert(tmp_path, [raw, 3, 3], rounding=rounding), "mean", "control", "pre").estimate == expected


@pytest.mark.parametrize(
    ("raw", "table", "message"),
    [
        (2.5, TABLE, "Add 'rounding"),
        (5, TABLE, "no row for the raw score 5"),
        (2, TABLE + "3,50,3\n", "row 5, column 'raw': The raw score 3 is listed twice"),
        (2, TABLE + "5,high,3\n", "'high' is not a number"),
        (2, TABLE.replace("score", "t"), "no column 'score'"),
    ],
)
def test_a_table_that_cannot_score_everyone_is_refused(raw, table, message, tmp_path):
    with pytest.raises(DataError, match=message):
        convert(tmp_path, [raw, 3, 3], table)
