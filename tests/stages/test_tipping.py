import numpy as np
import pytest

import sap_pipeline
from sap_pipeline.results.estimates import pick
from tests.stages.imputation.support import refused, sections, with_event
from tests.support import row, run_plan, sap, simulated_trial, write_plan

UP = {"direction": "up"}


@pytest.fixture
def table():
    return simulated_trial(120, missing=0.2)


def run(folder, table, tipping, analysis=None, imputation=None, **more):
    analysis = {"tipping_point": {"arm": "active"} | tipping, "at": "late"} | (analysis or {})
    return run_plan(folder, table, **sections(imputation, analysis, **more))


def at(results, quantity="difference", **given):
    return row(results, quantity, "active", "late", given=given)


def share_missing(table, arm, among=True):
    own = (table.arm == arm) & (table.visit == "late")
    return (table.y.isna() & among)[own].mean()


@pytest.mark.parametrize("imputation", [{}, {"method": "conditional_mean"}])
def test_a_grid_moves_each_mean_by_delta_times_the_share_imputed(imputation, table, tmp_path):
    results = run(tmp_path, table, {"deltas": [0, 3], "control_deltas": [-2, 0]}, {"fixed": "arm"}, imputation)
    main, zero = at(results), at(results, delta=0, control_delta=0)
    assert (zero.estimate, zero.se, zero.p) == (main.estimate, main.se, main.p)
    expected = main.estimate + 3 * share_missing(table, "active") + 2 * share_missing(table, "control")
    assert at(results, delta=3, control_delta=-2).estimate == pytest.approx(expected)


@pytest.mark.parametrize(
    ("hypothesis", "alpha"),
    [
        (None, 0.05),
        ({"type": "superiority"}, 0.05),
        ({"type": "non_inferiority", "margin_sd": 0.2}, 0.025),
        ({"type": "equivalence", "margin": 7}, 0.05),
        ({"type": "equivalence", "margin": 3}, 0.05),
    ],
)
def test_at_the_tipping_delta_p_is_alpha(hypothesis, alpha, table, tmp_path):
    analysis = {"hypothesis": hypothesis}
    results = run(tmp_path, table, {"deltas": [5, 10]}, analysis)
    delta = at(results, "tipping_delta", **UP).estimate
    assert at(results, "tipping_delta_sd", **UP).estimate == pytest.approx(delta / table.y[::4].std())
    again = run(tmp_path, table, {"deltas": delta}, analysis)
    assert at(again, hypothesis["type"] if hypothesis else "difference", delta=delta).p == pytest.approx(
        alpha, abs=1e-4
    )


def test_a_jump_to_significant_harm_still_counts_as_a_change(table, tmp_path):
    near, far = (run(tmp_path, table, {"deltas": deltas}) for deltas in ([2, 30], [200]))
    assert at(far, delta=200).p < 0.05 and at(far, delta=200).estimate > 0
    assert at(far, "tipping_delta", **UP).estimate == pytest.approx(at(near, "tipping_delta", **UP).estimate, abs=0.03)


def test_no_change_is_said_so(table, tmp_path):
    found = at(run(tmp_path, table, {"deltas": [-1]}), "tipping_delta", direction="down")
    assert (found.estimate, found.note) == (None, "unchanged as far as -1")


def test_only_values_after_an_event(table, tmp_path):
    event = with_event(table, "treatment_policy", people=60)
    results = run(tmp_path, table, {"deltas": 4, "after": "stop"}, {"fixed": "arm", "estimand": "e"}, **event)
    moved = at(results, delta=4).estimate - at(results).estimate
    assert moved == pytest.approx(4 * share_missing(table, "active", table.stopped.notna()))


@pytest.mark.parametrize(("settings", "delta"), [({"derive": "y < 25"}, 100), ({}, -1)])
def test_at_the_extreme_every_imputed_value_is_a_failure(settings, delta, table, tmp_path):
    table["low"] = (1.0 * (table.y < 25)).where(table.y.notna())
    outcomes = {"y": {}, "low": {"type": "binary", "better": "higher"} | settings}
    analysis = {"method": "proportions", "outcome": "low", "fixed": None}
    results = run(tmp_path, table, {"deltas": delta}, analysis, outcomes=outcomes)
    worst = (table.y < 25)[(table.arm == "active") & (table.visit == "late")].mean()
    expected = worst - row(results, "proportion", "control", "late").estimate
    assert at(results, "risk_difference", delta=delta).estimate == pytest.approx(expected)


def test_shifting_control_moves_every_comparison(tmp_path):
    results = run(tmp_path, simulated_trial(90, arms=("control", "active", "other")), {"arm": "control", "deltas": 2})
    assert {found.arm for found in pick(results.estimates, given={"delta": 2})} == {"active", "other"}


@pytest.mark.parametrize("visit", ["pre", "mid"])
def test_a_delta_that_touches_no_cell_is_an_error(visit, tmp_path):
    table = simulated_trial(missing=0)
    table.loc[(table.visit == visit) & (table.age > 55), "y"] = np.nan
    plan = sections({}, {"at": "late", "tipping_point": {"arm": "active", "deltas": 2}})
    (failure,) = sap_pipeline.run(write_plan(tmp_path, table, **plan), jobs=1).failures
    assert "shifts nothing" in failure.failure


@pytest.mark.parametrize(
    ("tipping", "analysis", "message"),
    [
        ({}, {"imputation": None}, "There are no imputed values to shift"),
        ({"visit": "pre"}, {}, "no result at 'pre'"),
        ({"after": "stop"}, {}, "not an event of this analysis's estimand"),
        ({"arm": "control", "control_deltas": 1}, {}, "already shifts control"),
        ({}, {"outcome": "both"}, "Name one of them as 'shifted_outcome'"),
    ],
)
def test_plan_faults(tipping, analysis, message, tmp_path):
    analysis = analysis | {"tipping_point": {"arm": "active", "deltas": 1} | tipping}
    assert message in refused(tmp_path, {}, analysis, outcomes={"y": {}, "z": {}, "both": {"derive": "y + z"}})


def test_the_report_shows_tipping_points_and_imputations_but_no_ids(table, tmp_path):
    plan = sections({"auxiliary": "age"}, {"at": "late", "tipping_point": {"arm": "active", "deltas": [0, 10, 20]}})
    plan["imputations"]["jump"] = {"method": "conditional_mean", "assumption": "jump_to_reference"}
    grid = {"arm": "active", "deltas": [0, 20], "control_deltas": [0, 2]}
    plan["analyses"]["grid"] = plan["analyses"]["main"] | {"imputation": "jump", "tipping_point": grid}
    assert sap("run", write_plan(tmp_path, table, **plan), "--out", tmp_path / "out", "--jobs", 1).exit_code == 0
    text = (tmp_path / "out" / "report.md").read_text(encoding="utf-8")
    for phrase in (
        "The conclusion changes at a shift of",
        "Arm; Y (pre to post); Age",
        "R-hat",
        "each pair of shifts",
    ):
        assert phrase in text
    assert "jump to reference after the last observed visit" in text and "P001" not in text


def test_a_model_of_counts_tips_at_a_whole_number(table, tmp_path):
    table["y"] = table.y.round()
    model = {"method": "generalised_mixed", "family": "poisson", "fixed": "arm * visit", "random": {"participant": 1}}
    plan = {"outcomes": {"y": {"type": "count"}}, "imputation": {"m": 4}}
    delta = at(run(tmp_path, table, {"deltas": 12}, model, **plan), "tipping_delta", **UP).estimate
    again = run(tmp_path, table, {"deltas": [delta - 1, delta]}, model, **plan)
    before, after = (at(again, "ratio_in_change", delta=each).p for each in (delta - 1, delta))
    assert delta % 1 == 0 and (at(again, "ratio_in_change").p < 0.05) == (before < 0.05) != (after < 0.05)
