"""The blended CBT plan, with few imputations and samples."""

import json
import re

import pandas as pd
import pytest

from sap_pipeline.runtime.bundled import bundled
from tests.support import sap


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("blended")
    text = (bundled("configs") / "blended_cbt.yaml").read_text(encoding="utf-8")
    text = re.sub(r"m: 50, iterations: \d+", "m: 2, iterations: 2", text).replace("samples: 2000", "samples: 100")
    (folder / "plan.yaml").write_text(text.replace("../sample_data", bundled("sample_data").as_posix()), "utf-8")
    assert sap("run", folder / "plan.yaml", "--out", folder / "out", "--jobs", 1).exit_code == 0
    return folder / "out"


def test_the_report_holds_what_cheers_asks_for(output):
    report = (output / "report.md").read_text(encoding="utf-8")
    for words in (
        "Societal: Intervention, Other health care",
        "To Week 67, 1.28 years from baseline",
        "4% a year for costs and 1.5% a year for QALYs",
        "EUR, 2015 prices. Illustrative values",
        "the value set for the Netherlands",
        "unit prices and resource use",
        "acceptability curve",
        "tornado plot",
    ):
        assert words in report


def test_the_budget_model_takes_the_trials_cost_of_therapy(output):
    people = pd.read_csv(bundled("sample_data") / "blended_cbt" / "participants.csv").query("treatment == 'blended'")
    cost = (98 * people.sessions + 130 * people.feedback_minutes / 60 + 150 * (people.sessions > 0)).mean()
    rows = json.loads((output / "results.json").read_text(encoding="utf-8"))["estimates"]
    given = {"perspective": "care_decision_maker", "state": "in_treatment"}
    (found,) = (row for row in rows if row["arm"] == "blended" and row["given"] == given)
    assert found["estimate"] == pytest.approx(cost)


def test_the_public_purse_pays_for_all_the_health_care_of_the_trial(output):
    results = json.loads((output / "results.json").read_text(encoding="utf-8"))
    rows = [row for row in results["estimates"] if row["arm"] == "blended"]
    (total,) = (r for r in rows if (r["analysis"], r["quantity"], r["given"]) == ("health_care", "category_cost", {}))
    public = [row for row in rows if row["quantity"] == "state_cost" and row["given"]["perspective"] == "public_purse"]
    costs = {row["given"]["state"]: row["estimate"] for row in public}
    assert costs["in_treatment"] + costs["newly_in_remission"] / 0.242 == pytest.approx(total["estimate"], rel=0.001)
    assert "takes only some" not in (output / "report.md").read_text(encoding="utf-8")
