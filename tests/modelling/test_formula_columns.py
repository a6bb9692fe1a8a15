"""Formulas that name the data's own columns where a role would do."""

import pytest

import sap_pipeline
from sap_pipeline.errors import PlanError
from tests.generalised_trials import notices
from tests.support import VISITS, row, run_plan, simulated_trial, write_plan

MODEL = {"method": "linear_mixed", "outcome": "y", "random": {"participant": 1}}


def difference(folder, labels, fixed):
    table = simulated_trial(arms=("0", "5", "20")).rename(columns={"arm": "dose", "visit": "week"})
    table["week"] = table.week.map(dict(zip(VISITS, labels, strict=True)))
    visits = dict(zip(labels, VISITS.values(), strict=True))
    design = {"arm": "dose", "visit": "week", "control": "0", "visits": visits, "baseline": labels[0]}
    results = run_plan(folder, table, design=design, analyses={"a": MODEL | {"fixed": fixed}})
    found = row(results, "difference_in_change", "20", labels[2])
    return found.estimate, found.se, found.df


@pytest.mark.parametrize(
    ("labels", "written", "meant"),
    [
        (list(VISITS), "dose * week", "arm * visit"),
        (list(VISITS), "C(arm) * factor(time)", "arm * visit"),
        (["0", "4", "8", "20"], "dose * piecewise(week, [4])", "arm * piecewise(time, [4])"),
        (["1", "2", "3", "4"], "category(dose) * category(week)", "arm * visit"),
    ],
)
def test_the_columns_of_the_design_stand_for_their_roles(tmp_path, labels, written, meant):
    assert difference(tmp_path, labels, written) == pytest.approx(difference(tmp_path, labels, meant))


def test_visit_numbers_that_are_not_the_times_are_not_guessed_at(tmp_path):
    with pytest.raises(PlanError, match="'visit' for a category, or 'time'"):
        difference(tmp_path, ["1", "2", "3", "4"], "arm * week")


def test_a_baseline_column_holds_at_visits_that_have_no_row(tmp_path):
    table = simulated_trial().dropna()
    table["y0"] = table.y.where(table.visit == "pre")
    model = MODEL | {"visits": ["mid", "post", "late"]}
    results = run_plan(
        tmp_path,
        table,
        outcomes={"y": {"baseline_column": "y0"}},
        analyses={name: model | {"fixed": f"{name} + arm * visit"} for name in ("y0", "baseline")},
    )
    ours, theirs = (row(results, "difference", "active", "late", analysis=name) for name in ("y0", "baseline"))
    assert (ours.estimate, ours.se) == pytest.approx((theirs.estimate, theirs.se))


@pytest.mark.parametrize("residual", ["independent", "unstructured"])
def test_a_copy_of_baseline_beside_the_baseline_visit_is_pointed_out(tmp_path, residual):
    table = simulated_trial()
    table["BASE"] = table.groupby("id").y.transform("first")
    analysis = MODEL | {"fixed": "BASE * visit + arm * visit", "residual": residual}
    results = sap_pipeline.run(write_plan(tmp_path, table, analyses={"a": analysis}), jobs=1)
    said = notices(results) + " ".join(record.failure for record in results.failures)
    assert "'BASE' is the outcome's baseline, so write 'baseline'" in said


@pytest.mark.parametrize(
    ("fixed", "advice"),
    [("arm|visit", "write arm . visit"), ("arm + (1 | id)", "Use 'random'"), ("arm + I(time^2)", "poly")],
)
def test_habits_from_r_and_sas_get_their_translation(tmp_path, fixed, advice):
    with pytest.raises(PlanError, match=advice):
        difference(tmp_path, list(VISITS), fixed)
