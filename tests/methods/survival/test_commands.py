"""Whole reports, dummy data and blind runs, for each way to define a time to an event."""

import numpy as np
import pandas as pd
import pytest

from sap_pipeline.commands.blind.blind import run_blind
from sap_pipeline.commands.simulate.plan import dummy_plan
from sap_pipeline.loader import load_plan
from sap_pipeline.pipeline import analyse_trial, load_trial
from sap_pipeline.results.estimates import pick
from sap_pipeline.runtime.workers import Workers
from tests.methods.survival.trials import COMPETING, RELAPSE, survival_plan, survival_trial
from tests.support import row, sap

ANALYSES = {
    "curves": {"method": "kaplan_meier", "times": [4, 12], "horizon": 12, "strata": "site", "estimand": "without"},
    "hazards": {"method": "cox", "fixed": "arm + x", "subgroups": "site", "hypothesis": {"type": "superiority"}},
    "incidence": {"method": "cumulative_incidence", "times": 12},
    "subdistribution": {"method": "fine_gray", "fixed": "arm + x"},
}
KIND = {"type": "time_to_event", "better": "higher"}
DATES = KIND | {"start_date": "randomised", "end_date": "last_seen"}
VISITS = {"visit": "visit", "visits": {"pre": 0, "m4": 4, "m8": 8, "m12": 12}, "baseline": "pre"}
BY_TIME, BY_DATE = {"time_column": "rescued"}, {"date_column": "rescued", "start_date": "randomised"}
FORMS = {
    "codes": (COMPETING, BY_TIME, {}),
    "labels": (RELAPSE | {"event": 'status == "relapsed"', "competing": 'status == "died"'}, BY_TIME, {}),
    "flags": (RELAPSE | {"event": "CNSR == 0", "competing": "died == 1"}, BY_TIME, {}),
    "dates": (DATES | {"event_date": "relapsed", "competing_date": "died"}, BY_DATE, {}),
    "dated status": (DATES | {"event": "status == 1"}, BY_DATE, VISITS),
    "visits": (KIND | {"when": "score >= 20", "competing": "admitted == 1"}, {"when": "rescued == 1"}, VISITS),
}


@pytest.mark.parametrize("form", FORMS)
def test_dummy_data_give_every_result(tmp_path, form):
    outcome, event, design = FORMS[form]
    estimands = {"without": {"events": {"rescue": "hypothetical"}}}
    path = survival_plan(
        tmp_path, pd.DataFrame(), outcome, design, analyses=ANALYSES, events={"rescue": event}, estimands=estimands
    )
    results = dummy_results(path, tmp_path)
    assert not results.failures
    wanted = ("survival", "restricted_mean_difference", "hazard_ratio", "gray_test", "subdistribution_hazard_ratio")
    for quantity in wanted:
        rows = pick(results.estimates, quantity=quantity)
        assert rows and all(row.estimate is not None for row in rows), quantity
    assert 40 <= row(results, "events", analysis="hazards").estimate <= 85
    assert any(removal.stage == "estimand" for removal in results.findings.removals)


def dummy_results(path, folder):
    workers = Workers(1)
    return analyse_trial(*load_trial(dummy_plan(load_plan(path), 120, folder), None, workers), workers)


def test_the_report_has_the_curves_the_verdict_and_the_check_of_proportional_hazards(tmp_path):
    analyses = {"hazards": ANALYSES["hazards"], "curves": {"method": "kaplan_meier", "times": 12, "horizon": 12}}
    analyses |= {name: ANALYSES[name] for name in ("incidence", "subdistribution")}
    table = survival_trial(effects=(0, 0, -1.5)).query("arm != 'low'")
    done = sap(
        "run", survival_plan(tmp_path, table, COMPETING, analyses=analyses), "--out", tmp_path / "out", "--jobs", 1
    )
    assert done.exit_code == 0, done.output
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for text in ("high was superior to control for relapse.", "Number at risk", "Schoenfeld", "later is better"):
        assert text in page


def test_a_blind_run_does_not_depend_on_who_had_which_arm(tmp_path):
    """Not even where the events all fall in one arm, so that their dates alone would give it away."""
    table = survival_trial().query("arm != 'low'").assign(randomised="2024-01-01", last_seen="2026-12-31")
    dates = (pd.Timestamp("2024-01-01") + pd.to_timedelta((30 * table.time).round(), "D")).dt.strftime("%Y-%m-%d")
    table = table.assign(relapsed=dates.where(table.arm == "control"))
    analyses = {"curves": {"method": "kaplan_meier", "times": 12}, "hazards": {"method": "cox"}}
    found = []
    for arms in (table.arm, np.random.default_rng(1).permutation(table.arm)):
        path = survival_plan(tmp_path, table.assign(arm=arms), DATES | {"event_date": "relapsed"}, analyses=analyses)
        results = run_blind(load_plan(path), None, Workers(1))
        assert row(results, "events", analysis="hazards").estimate == 80
        found.append((results.estimates, results.findings.notices))
    assert found[0] == found[1]
