"""Therapists in one arm, actual times and stratified ranks, with the stages around the fit."""

import numpy as np
import pandas as pd
import pytest

from sap_pipeline.errors import PlanError
from sap_pipeline.loader import load_plan
from sap_pipeline.results.estimates import FLOW
from sap_pipeline.stats.ranks import mann_whitney, van_elteren
from tests.comparison_trials import FACTORIAL, OUTCOMES, THERAPISTS, factorial, therapists
from tests.support import VISITS, row, run_plan, sap, write_plan

NESTED = {
    "method": "linear_mixed",
    "outcome": "y",
    "fixed": "baseline + arm",
    "visits": "late",
    "random": {"cluster": 1},
}
SLOPES = {
    "method": "linear_mixed",
    "outcome": "y",
    "fixed": "arm * actual_time",
    "random": {"participant": "1 + actual_time"},
}
TIMED = {"actual_time": "week"}


def effect(results):
    found = row(results, "difference", "active", "late", analysis="a")
    return found.estimate, found.se, found.df


def test_the_cluster_column_is_ignored_outside_the_clustered_arms(tmp_path):
    table, sections = therapists(), {"design": THERAPISTS, "analyses": {"a": NESTED}}
    blank = run_plan(tmp_path, table, **sections)
    filled = run_plan(tmp_path, table.fillna({"group": "G1"}), **sections)
    assert effect(filled) == pytest.approx(effect(blank))
    analysed = table[(table.visit == "late") & table.y.notna()].groupby("group").size()
    counts = {("clusters", "active"): 6, ("clusters", "control"): 0, ("smallest_cluster", None): analysed.min()}
    assert {key: row(filled, *key, analysis="a").estimate for key in counts} == counts
    assert row(filled, "largest_cluster", "active", analysis=FLOW).estimate == 8


def test_the_report_gives_the_clusters_their_correlation_and_each_arms_sd(tmp_path):
    plan = write_plan(tmp_path, therapists(), design=THERAPISTS, analyses={"a": NESTED | {"variance_by": "arm"}})
    assert sap("run", plan, "--out", tmp_path / "out", "--jobs", 1).exit_code == 0
    text = (tmp_path / "out" / "report.md").read_text(encoding="utf-8")
    for words in (
        "6 clusters of",
        "the intracluster correlation was 0.",
        "control residual SD",
        "apply to active only",
    ):
        assert words in text


def test_the_bootstrap_draws_therapists_and_single_controls(tmp_path):
    """Six therapists give a bootstrap variance of about five sixths of the model's."""
    analysis = NESTED | {"variance_by": "arm", "bootstrap": {"samples": 300, "quantities": "difference"}}
    results = run_plan(tmp_path, therapists(), design=THERAPISTS, analyses={"a": analysis})
    resampled = row(results, "bootstrap_se", "active", "late", given={"of": "difference"}).estimate
    model = run_plan(tmp_path, design=THERAPISTS, analyses={"a": NESTED | {"variance_by": "arm"}})
    assert resampled == pytest.approx(effect(model)[1] * np.sqrt(5 / 6), rel=0.15)


def test_a_missing_actual_time_is_the_planned_one_and_is_said(tmp_path):
    table = therapists()
    gaps = table.y.notna() & (np.arange(len(table)) % 11 == 0)
    filled = table.assign(week=table.week.mask(gaps, table.visit.map(VISITS)))
    lacking, whole = (
        run_plan(tmp_path, data, design=TIMED, analyses={"a": SLOPES})
        for data in (table.assign(week=table.week.mask(gaps)), filled)
    )
    assert effect(lacking) == pytest.approx(effect(whole))
    assert any(f"missing for {gaps.sum()} observed values" in each.message for each in lacking.findings.notices)


def test_times_in_another_unit_are_noticed(tmp_path):
    table = therapists()
    results = run_plan(tmp_path, table.assign(week=7 * table.week), design=TIMED, analyses={"a": SLOPES})
    assert any("has the unit and the zero" in each.message for each in results.findings.notices)


def test_without_the_design_key_actual_time_is_a_column_like_any_other(tmp_path):
    table, analysis = therapists(), SLOPES | {"random": {"participant": 1}}
    named = run_plan(tmp_path, table.rename(columns={"week": "actual_time"}), analyses={"a": analysis})
    assert effect(named) == effect(run_plan(tmp_path, table, analyses={"a": analysis | {"fixed": "arm * week"}}))


@pytest.mark.parametrize(
    ("design", "analysis", "message"),
    [
        ({"clustered_arms": "active"}, SLOPES, "names no cluster"),
        ({}, SLOPES, "names no actual time"),
        (TIMED, SLOPES | {"method": "ordinal_mixed", "outcome": "grade"}, "no random slopes in 'actual_time'"),
        ({}, {"method": "rank_test", "outcome": "y", "strata": "sex", "tests": "kruskal_wallis"}, "cannot be combined"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(design, analysis, message, tmp_path):
    with pytest.raises(PlanError, match=message):
        load_plan(write_plan(tmp_path, design=design, outcomes=OUTCOMES, analyses={"a": analysis}))


@pytest.mark.parametrize("command", ["simulate", "blind"])
def test_dummy_and_blind_runs_fit_these_designs(command, tmp_path):
    table = factorial()
    design = FACTORIAL | TIMED | {"cluster": "group", "clustered_arms": ["gym", "both"]}
    analysis = SLOPES | {
        "random": {"participant": "1 + actual_time", "cluster": 1},
        "variance_by": "arm",
        "contrasts": {"pair": {"gym": 1, "diet": -1}},
        "averages": {"overall": ["post", "late"]},
    }
    plan = write_plan(tmp_path, table, design=design, analyses={"a": analysis})
    arguments = ("simulate", plan) if command == "simulate" else ("run", plan, "--blind")
    done = sap(*arguments, "--out", tmp_path / "out", "--jobs", 1)
    assert done.exit_code == 0, done.output
    rows = pd.read_csv(next((tmp_path / "out").rglob("estimates.csv"))).query("analysis == 'a'")
    assert rows.query("quantity == 'difference' and visit == 'overall'").se.count() == 7
    assert (rows.query("quantity == 'clusters' and arm.notna()").estimate > 0).sum() == 2


def test_van_elterens_shift_inverts_its_test():
    rng = np.random.default_rng(1)
    strata = [(rng.normal(level + 1, 1, m), rng.normal(level, 1, n)) for level, m, n in ((0, 9, 14), (5, 30, 21))]
    found = van_elteren(strata, 0.95)

    def p_at(shift):
        return van_elteren([(x - shift, y) for x, y in strata], 0.95).p

    assert p_at(found.lower - 1e-6) < 0.05 < p_at(found.lower + 1e-6)
    assert p_at(found.upper + 1e-6) < 0.05 < p_at(found.upper - 1e-6)
    assert van_elteren(strata[:1], 0.95).estimate == pytest.approx(mann_whitney(*strata[0], 0.95).estimate)


@pytest.mark.parametrize(("better", "favoured"), [("lower", "both"), ("higher", "control")])
def test_a_rank_test_says_whom_it_favours(better, favoured, tmp_path):
    analysis = {"method": "rank_test", "outcome": "y", "at": "late", "arms": ["control", "both"], "strata": "sex"}
    plan = write_plan(tmp_path, factorial(), outcomes={"y": {"better": better}}, analyses={"a": analysis})
    assert sap("run", plan, "--out", tmp_path / "out", "--jobs", 1).exit_code == 0
    text = (tmp_path / "out" / "report.md").read_text(encoding="utf-8")
    assert "the probability of a better outcome with both than with control" in text
    assert f"That favours {favoured}." in text
