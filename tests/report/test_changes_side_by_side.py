import numpy as np
import pytest
from scipy import stats

from sap_pipeline.report.appendices.side_by_side import comparison_section
from tests.support import row, run_plan, simulated_trial

VALUE = {"method": "summary_measure", "outcome": "y", "at": "late"}
COMMON = "change_from_common_baseline"


def test_in_one_arm_the_change_from_the_common_baseline_is_the_paired_t_tests(tmp_path):
    table = simulated_trial(missing=0)
    results = run_plan(tmp_path, table, analyses={"main": VALUE | {"arms": "active"}})
    wide = table[table.arm == "active"].pivot(index="id", columns="visit", values="y")
    found = row(results, COMMON, "active", "late")
    assert (found.lower, found.upper) == pytest.approx(stats.ttest_rel(wide.late, wide.pre).confidence_interval())


def test_in_two_arms_with_gaps_its_error_is_near_the_jackknifes(tmp_path):
    table = simulated_trial(people=300)
    results = run_plan(tmp_path, table, analyses={"main": VALUE})
    wide = table.pivot(index=["arm", "id"], columns="visit", values="y")
    without = [(rest := wide.drop(person)).late["active"].mean() - rest.pre.mean() for person in wide.index]
    active, control = (row(results, COMMON, arm, "late") for arm in ("active", "control"))
    assert active.se == pytest.approx(np.sqrt(299 * np.var(without)), rel=0.02)
    assert active.estimate - control.estimate == pytest.approx(row(results, "difference", "active", "late").estimate)


def test_the_plot_says_which_analyses_have_another_change_or_none(tmp_path):
    analyses = {
        "mixed": {"method": "linear_mixed", "outcome": "y", "fixed": "arm * visit", "random": {"participant": 1}},
        "final": VALUE,
        "adjusted": {"method": "ancova", "outcome": "y", "fixed": "baseline + arm"},
    }
    report = {"comparisons": {"ways": {"analyses": list(analyses), "within_arms": True}}}
    results = run_plan(tmp_path, simulated_trial(), analyses=analyses, report=report)
    caption = comparison_section(results, "ways", results.plan.report.comparisons["ways"]).blocks[-1].caption
    assert "In Final, the change is from the baseline mean of all arms" in caption
    assert "No such change comes from Adjusted." in caption
