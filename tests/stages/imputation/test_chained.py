import numpy as np
import pytest

import sap_pipeline
from sap_pipeline.errors import AnalysisError
from sap_pipeline.results.imputations import Chain
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.impute import impute
from tests.economic_support import ANALYSIS, DESIGN, OUTCOMES, economic_trial
from tests.real_trials import blues
from tests.stages.imputation.support import imputed, predictors, reference_values, refused, sections, with_event
from tests.support import row, run_plan, simulated_trial, write_plan


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        ("pmm", {}),
        ("normal", {"variable_methods": {"y": "normal"}}),
        ("by_arm", {"variable_methods": {"y": "normal"}, "by_arm": True}),
    ],
)
def test_agrees_with_mice_to_monte_carlo_error(case, settings, tmp_path):
    table, design = blues()
    settings = settings | {"m": 600, "iterations": 10, "auxiliary": ["drug", "length"]}
    found = row(run_plan(tmp_path, table, **sections(settings, design=design)), "difference", "BtheB", "8m")
    mice = reference_values()["chained"][case]
    error = np.sqrt(1 / mice["m"] + 1 / 600)
    assert found.estimate == pytest.approx(mice["estimate"], abs=3 * mice["between"] * error)
    assert found.se == pytest.approx(mice["se"], abs=3 * mice["between"] ** 2 * error / (np.sqrt(2) * mice["se"]))


@pytest.mark.parametrize("methods", [{}, {"grade": "ordinal", "ill": "logistic"}])
def test_every_type_gets_valid_values_and_observed_ones_stay(methods, tmp_path):
    table = simulated_trial(80)
    table["n"], table["days"] = (table.y / 9).round(), (20 + table.age % 7).where(table.y.notna())
    table["grade"] = (table.y // 8).clip(1, 4).replace(2, 3)
    table["ill"] = table.y.gt(28).map({True: "ill", False: "well"}).where(table.y.notna())
    table["job"] = table.age.mod(3).map(dict(enumerate("abc"))).where(table.age > 28)
    table.loc[(table.visit == "pre") & (table.age > 62), "y"] = np.nan
    outcomes = {
        "y": {},
        "n": {"type": "count", "exposure": "days"},
        "grade": {"type": "ordinal"},
        "ill": {"type": "binary", "levels": ["well", "ill"]},
    }
    settings = {"outcomes": list(outcomes), "variable_methods": methods}
    trial, findings = imputed(tmp_path, table, settings, {"fixed": "arm + job"}, outcomes=outcomes)
    used = {each.method for each in findings.figure_data if isinstance(each, Chain)}
    assert used == {"pmm", "pmm of rates", "multinomial", *methods.values()}
    for name in (*outcomes, "job", "days"):
        before, after = trial.observed.variable(name).values, trial.variable(name).values
        assert np.isnan(before).any() and len(after) == 10
        valid = set(range(20)) if name == "n" else set(before[~np.isnan(before)])  # counts follow their exposure
        assert set(after.flat) <= valid
        assert ((after == before) | np.isnan(before)).all()


def test_two_almost_identical_columns_are_both_imputed_from_the_rest(tmp_path):
    table = simulated_trial(200, missing=0)
    table["z"] = table.y + np.random.default_rng(1).normal(0, 0.11, len(table))
    truth = table.y.to_numpy(copy=True)[2::4]
    high = table.y.to_numpy()[::4] > 33
    table.loc[(table.visit == "post") & (high.repeat(4) | (table.age < 25)), "y"] = np.nan
    table.loc[(table.visit == "post") & (high.repeat(4) | (table.age > 65)), "z"] = np.nan
    assert table.y.corr(table.z) > 0.9997
    settings = {"outcomes": ["z"], "variable_methods": {"y": "normal", "z": "normal"}, "m": 30}
    trial, findings = imputed(tmp_path, table, settings, outcomes={"y": {}, "z": {}})
    assert not np.isnan(trial.outcomes["z"].values).any()
    assert trial.outcomes["y"].values[:, high, 2].mean() == pytest.approx(truth[high].mean(), abs=1.2)
    assert {"arm", "z at post"} <= set(predictors(findings, "y", "post"))


def test_more_predictors_than_people(tmp_path):
    table, rng = simulated_trial(40), np.random.default_rng(1)
    names = [f"z{number}" for number in range(20)]
    for name in names:
        table[name] = np.where(rng.random(len(table)) < 0.2, np.nan, rng.normal(size=len(table)))
    table["z0"] += table.y.fillna(28)
    table["z1"] += table.y  # as close, but missing whenever y is
    trial, findings = imputed(tmp_path, table, {"auxiliary": names, "iterations": 2})
    assert not any(np.isnan(trial.variable(name).values).any() for name in ("y", *names))
    used = predictors(findings, "y", "late")
    assert {"arm", "y at pre", "y at mid", "y at post", "z0 at late"} <= set(used) and len(used) <= 13
    assert "z1 at late" not in used
    assert all(row.note.startswith("arm") for row in findings.estimates if row.quantity == "predictors")
    assert any("too few observed values for all predictors" in notice.message for notice in findings.notices)


def test_predictors_by_correlation_with_the_variable_or_its_missingness(tmp_path):
    table = simulated_trial(200, missing=0)
    table.loc[(table.visit == "late") & (table.age > 55), "y"] = np.nan
    _, findings = imputed(tmp_path, table, {"auxiliary": ["age", "sex"], "min_correlation": 0.7})
    assert predictors(findings, "y", "late") == ["arm", "y at pre", "y at mid", "y at post", "age"]


def test_the_model_holds_what_the_analysis_holds(tmp_path):
    table = simulated_trial(120)
    table.loc[table.age < 25, "age"] = np.nan
    analysis = {"method": "linear_mixed", "fixed": "baseline * arm * visit + poly(age, 2)", "subgroups": ["sex"]}
    analysis["random"] = {"participant": 1, "cluster": 1}
    _, findings = imputed(tmp_path, table, {"max_predictors": 1}, analysis, design={"cluster": "group"})
    wanted = {"arm", "y at pre", "y at mid", "sex", "arm × y at pre", "arm × sex", "poly(age)", "cluster"}
    assert wanted <= set(predictors(findings, "y", "late"))
    assert {"arm", "y at pre", "y at late", "sex"} <= set(predictors(findings, "age", None))


@pytest.mark.parametrize("by_arm", [False, True])
def test_an_interaction_with_arm_is_not_diluted(by_arm, tmp_path):
    table = simulated_trial(300, missing=0)
    table["y"] += 10 * ((table.visit == "late") & (table.arm == "active") & (table.sex == "M"))
    table.loc[(table.visit == "late") & (table.age > 45), "y"] = np.nan
    results = run_plan(tmp_path, table, **sections({"by_arm": by_arm}, {"subgroups": ["sex"], "at": "late"}))
    women, men = (row(results, "difference", "active", "late", given={"subgroup": "sex", "level": s}) for s in "FM")
    assert men.estimate - women.estimate == pytest.approx(10, abs=2.5)


def test_cluster_effects_reach_the_imputed_values(tmp_path):
    table = simulated_trial(240, missing=0)
    effect = table.group.str[1:].astype(int) // 2 * 6.0 - 15
    table["y"] += effect * (table.visit == "late")
    gone = (table.age > 50).to_numpy()[::4]
    truth = table.y.to_numpy()[3::4][gone]
    table.loc[(table.visit == "late") & (table.age > 50), "y"] = np.nan
    errors = [
        np.std(trial.outcomes["y"].values[:, gone, 3].mean(axis=0) - truth)
        for cluster in (True, False)
        for trial, _ in [imputed(tmp_path, table, {"cluster": cluster}, design={"cluster": "group"})]
    ]
    assert errors[0] < 5.5 and errors[1] > 9


def test_derived_outcomes_follow_their_imputed_inputs(tmp_path):
    table = simulated_trial()
    table["extra"] = (table.age % 5).where(table.y.notna())
    outcomes = {"score": {"column": "y"}, "total": {"derive": "y + extra - baseline(score)"}}
    trial, _ = imputed(tmp_path, table, {}, {"outcome": "total", "fixed": "arm"}, outcomes=outcomes)
    score = trial.outcomes["score"].values
    assert trial.outcomes["total"].values == pytest.approx(score + trial.columns["extra"].values - score[:, :, :1])


def test_a_missing_baseline_column_is_imputed(tmp_path):
    table = simulated_trial()
    table["start"] = table.groupby("id").y.transform("first").where(table.age > 28)
    plan = sections(outcomes={"y": {"baseline_column": "start", "visits": ["mid", "post", "late"]}})
    assert row(run_plan(tmp_path, table, **plan), "participants").estimate == 60


def test_failure_values_do_not_feed_the_model(tmp_path):
    table, found = simulated_trial(), []
    for failure in (60, 900):
        event = with_event(table, {"strategy": "composite", "failure": {"y": failure}})
        values = imputed(tmp_path, table, {}, {"estimand": "e"}, **event)[0].outcomes["y"].values
        assert (values[:, :16, 2:] == failure).all()
        found.append(values[:, 16:])
    assert (found[0] == found[1]).all()


def test_ended_values_stay_missing_and_removed_ones_are_drawn(tmp_path):
    table = simulated_trial()
    table.loc[(table.id < "P016") & table.visit.isin(["post", "late"]), "y"] = 500
    ended, findings = imputed(tmp_path, table, {}, {"estimand": "e"}, **with_event(table, "while_on_treatment"))
    assert np.isnan(ended.outcomes["y"].values).sum() == 10 * 16 * 2
    assert not any("could not be imputed" in notice.message for notice in findings.notices)
    removed, _ = imputed(tmp_path, table, {}, {"estimand": "e"}, **with_event(table, "hypothetical"))
    assert removed.outcomes["y"].values.max() < 60


def test_nothing_is_made_up_for_an_arm_without_values(tmp_path):
    table = simulated_trial()
    table.loc[(table.arm == "control") & (table.visit == "late"), "y"] = np.nan
    results = run_plan(tmp_path, table, **sections())
    assert row(results, "difference", "active", "late").estimate is None
    assert row(results, "mean", "active", "late", analysis="main").n == 30
    assert any("30 values could not be imputed, of y at late" in n.message for n in results.findings.notices)


def test_too_few_observed_values_stop_the_imputation(tmp_path):
    table = simulated_trial(missing=0)
    table.loc[(table.id > "P001") & (table.visit == "late"), "y"] = np.nan
    with pytest.raises(AnalysisError, match="y at late has 2 observed values"):
        imputed(tmp_path, table)


def test_a_visit_with_nothing_missing_has_no_variance_between_data_sets(tmp_path):
    table = simulated_trial(missing=0)
    table.loc[(table.visit == "late") & (table.age > 55), "y"] = np.nan
    found = row(run_plan(tmp_path, table, **sections()), "difference", "active", "mid")
    assert (found.mcse, found.df) == pytest.approx((0, 57 * 58 / 60))


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_change_nothing(unit, tmp_path):
    table = simulated_trial()
    plain = imputed(tmp_path, table)[0].outcomes["y"].values
    assert imputed(tmp_path, table.assign(y=table.y * unit))[0].outcomes["y"].values / unit == pytest.approx(plain)


def test_another_number_of_cores_gives_the_same_numbers(tmp_path):
    plan = write_plan(tmp_path, simulated_trial(), **sections({"m": 230, "iterations": 2}))
    assert sap_pipeline.run(plan, jobs=1).estimates == sap_pipeline.run(plan, jobs=2).estimates


def test_resampling_has_its_own_size_and_streams(tmp_path):
    trial = imputed(tmp_path, simulated_trial())[0].observed.select(np.arange(60) // 2)
    runs = [impute(trial, "mi", None, Workers(1), m=2, step=("b", step), diagnostics=False) for step in (0, 0, 1)]
    one, same, other = (found.outcomes["y"].values for found, _ in runs)
    assert len(one) == 2 and (one == same).all() and (one != other).any()
    assert not runs[0][1].estimates


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variable_methods": {"n": "normal"}, "outcomes": "n"}, "'normal' does not suit 'n', which is count"),
        ({"variable_methods": {"n": "pmm"}}, "'n' is not in this imputation"),
        ({"variable_methods": {"high": "logistic"}, "outcomes": "high"}, "computed in each data set"),
        ({"outcomes": "absent"}, "There is no outcome 'absent'"),
        ({"cluster": True}, "The design names no cluster"),
    ],
)
def test_plan_faults(settings, message, tmp_path):
    outcomes = {"y": {}, "n": {"type": "count"}, "high": {"type": "binary", "derive": "y > 3"}}
    assert message in refused(tmp_path, settings, outcomes=outcomes)


def test_the_model_holds_a_covariate_that_only_the_cost_model_has(tmp_path):
    table = economic_trial()
    table.loc[(table.visit == "late") & (table.gp > 2), "cost"] = np.nan
    analysis = ANALYSIS | {"outcome": None, "fixed": "arm", "cost_model": {"fixed": "arm + site"}}
    design = DESIGN | {"cluster": None}
    _, findings = imputed(tmp_path, table, {"min_correlation": 0.99}, analysis, design=design, outcomes=OUTCOMES)
    assert "site" in predictors(findings, "cost", "late")


def test_the_designs_own_columns_may_be_named_as_auxiliaries(tmp_path):
    named, asked = (
        imputed(tmp_path, simulated_trial(), settings, design={"cluster": "group"})[0].outcomes["y"].values
        for settings in ({"auxiliary": ["arm", "group"]}, {"cluster": True})
    )
    assert (named == asked).all()


def test_a_small_trial_with_several_outcomes_keeps_every_predictor(tmp_path):
    table, names = simulated_trial(40), ["a", "b", "c", "d"]
    for seed, name in enumerate(names, 2):
        table[name] = simulated_trial(40, seed, missing=0).y.where(table.y.notna())
    _, findings = imputed(tmp_path, table, {"auxiliary": names})
    assert table.y[table.visit == "late"].count() < 2 * 20
    assert len(predictors(findings, "y", "late")) == 20
