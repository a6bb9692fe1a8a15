"""The cardiac anxiety plan, from its workbook and accelerometer files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import sap_pipeline
from tests.support import row

ROOT = Path(__file__).parents[2]
DATA = ROOT / "sample_data" / "cardiac_anxiety"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """The plan as it is, but for fewer bootstrap samples."""
    text = (ROOT / "configs" / "cardiac_anxiety.yaml").read_text(encoding="utf-8")
    plan = yaml.safe_load(text.replace("samples: 5000", "samples: 250"))
    for table in plan["data"].values():
        table["file"] = str(DATA / Path(table["file"]).name)
    path = tmp_path_factory.mktemp("cardiac") / "plan.yaml"
    path.write_text(yaml.safe_dump(plan, sort_keys=False), encoding="utf-8")
    return sap_pipeline.run(path, jobs=1)


def test_every_analysis_runs_and_every_effect_size_has_bca_limits(results):
    assert not results.failures
    assert len({each.key for each in results.estimates}) == len(results.estimates)
    sizes = [each for each in results.estimates if each.quantity in ("d_between", "d_within")]
    assert {each.analysis for each in sizes} == {"primary", "questionnaires", "twelve_months", "accelerometer"}
    assert all(each.interval == "BCa bootstrap" and each.lower < each.estimate < each.upper for each in sizes)


def test_one_arms_effect_size_is_over_its_own_baseline_sd(results):
    sheets = pd.read_excel(DATA / "trial.xlsx", sheet_name=None)
    baseline = sheets["questionnaires"].merge(sheets["participants"]).query("visit == 'pre'")
    for analysis, visit, people in (
        ("primary", "m3", baseline),
        ("twelve_months", "m12", baseline.query("treatment == 'online_cbt'")),
    ):
        change, d = (
            row(results, name, "online_cbt", visit, analysis=analysis, outcome="caq") for name in ("change", "d_within")
        )
        assert d.estimate == pytest.approx(change.estimate / people.caq.std())


def test_baseline_activity_agrees_with_pandas(results):
    visits = pd.read_excel(DATA / "trial.xlsx", sheet_name="questionnaires").query("visit == 'pre'")
    days = pd.read_csv(DATA / "part2_daysummary.csv", parse_dates=["calendar_date"])
    days = days.merge(visits, left_on="ID", right_on="id")
    days = days[(days.calendar_date - days.visit_date).dt.days.between(0, 14) & (days["N valid hours"] >= 16)]
    days = days[days.groupby("ID").ID.transform("size") >= 4]
    means = days.groupby(["ID", days.weekday.str.startswith("S")])["MVPA_E5S_T100_ENMO_0-24hr"].mean().unstack()
    weekly = means.ffill(axis=1) @ np.array([5, 2]) / 7
    sd = row(results, "baseline_sd", outcome="mvpa")
    assert (sd.estimate, sd.n) == pytest.approx((weekly.std(), len(weekly)))
