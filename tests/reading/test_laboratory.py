import numpy as np
import pandas as pd
import pytest

from sap_pipeline import DataError, load_plan
from sap_pipeline.pipeline import load_trial
from sap_pipeline.runtime.workers import Workers
from tests.support import write_plan

CELLS = ["<0.3", "< 0.3", "≤.5", "1.5", ">200", ">= 10"]


def read(folder, cells, rules, separator=",", **table_keys):
    people = {"id": range(len(cells)), "arm": "control", "age": "<65"}
    table = pd.DataFrame(people | ({"y_pre": cells} if table_keys else {"visit": "pre", "y": cells}))
    table.to_csv(folder / "trial.csv", index=False, sep=separator)
    data = {"trial": {"file": "trial.csv", "laboratory": rules} | table_keys}
    plan = write_plan(folder, data=data, outcomes={"y": {"visits": "pre"}}, report={"baseline": ["age"]})
    trial, findings = load_trial(load_plan(plan), None, Workers(jobs=1))
    return trial, trial.outcomes["y"].values[0, :, 0], findings


@pytest.mark.parametrize(
    ("below", "factor"),
    [("half_limit", 0.5), ("limit_over_root_two", 1 / np.sqrt(2)), ("limit", 1), ("zero", 0), ("missing", np.nan)],
)
def test_the_plans_rule_gives_the_value(below, factor, tmp_path):
    trial, values, _ = read(tmp_path, CELLS, {"below": below, "above": "limit"})
    assert values == pytest.approx([0.3 * factor, 0.3 * factor, 0.5 * factor, 1.5, 200, 10], nan_ok=True)
    assert trial.columns["age"].levels == ("<65",)


def test_substitutes_are_counted_also_in_a_wide_table(tmp_path):
    cells = CELLS[:3] + ["2"] * 6 + [">200", ""]
    _, values, findings = read(tmp_path, cells, {"below": "zero", "above": "missing"}, wide={"y": "y_{visit}"})
    assert values[:3].tolist() == [0, 0, 0] and np.isnan(values[9])
    below, above = (notice for notice in findings.notices if "laboratory" in notice.message)
    assert "3 of 10 values of 'y' were below the laboratory's limit (0.3 and 0.5)" in below.message
    assert "1 of 10 values of 'y' was above the laboratory's limit (200), and was taken as missing" in above.message
    assert (below.level, above.level) == ("attention", "note")


def test_a_file_with_decimal_commas(tmp_path):
    _, values, _ = read(tmp_path, ["< 0,3", "1,5", "<0,3", "12,25"], {"below": "half_limit"}, separator=";")
    assert values.tolist() == [0.15, 1.5, 0.15, 12.25]


@pytest.mark.parametrize(
    ("cell", "rules", "message"),
    [
        (">200", {"below": "limit"}, "row 3, column 'y'.*no rule"),
        (">1,000", {"above": "limit"}, "row 3, column 'y'.*may be"),
        ("<LOD", {"below": "limit"}, "row 3, column 'y'.*<LOD"),
        ("2", {"below": "limit", "columns": "why"}, "no column 'why'"),
    ],
)
def test_what_no_rule_covers_is_an_error(cell, rules, message, tmp_path):
    with pytest.raises(DataError, match=message):
        read(tmp_path, ["1.5", cell, "2.5"], rules)
