"""An imputation fills what an estimand leaves missing, and changes nothing else."""

import numpy as np
import pytest
import yaml

import sap_pipeline
from sap_pipeline.results.imputations import Chain
from tests.stages.imputation.support import imputed, with_event
from tests.support import row, run_plan, simulated_trial

CHAINED = {"method": "chained", "m": 3, "iterations": 2}
TOTAL = {"method": "ancova", "outcome": "total", "fixed": "arm + age", "imputation": "mi"}
STOPPING = {"events": {"stop": {"when": "age > 55"}}, "estimands": {"e": {"events": {"stop": "hypothetical"}}}}


def people(missing=0.0):
    table = simulated_trial(missing=missing).query("visit == 'post'").drop(columns="visit")
    return table.assign(z=table.age % 7)


def one_assessment(folder, table, **sections):
    design = {"participant": "id", "arm": "arm", "control": "control"}
    plan = {"format": 1, "data": {"trial": {"file": "trial.csv"}}, "design": design, "imputations": {"mi": CHAINED}}
    (folder / "plan.yaml").write_text(yaml.safe_dump(plan | sections))
    results = sap_pipeline.run(folder / "plan.yaml", data={"trial": table}, jobs=1)
    assert not results.failures
    return results


def test_a_cox_model_with_nothing_to_impute_has_its_own_limits(tmp_path):
    table = simulated_trial().query("visit == 'pre'").assign(status=1)
    outcomes = {"relapse": {"type": "time_to_event", "time": "y", "event": "status == 1"}}
    cox = {"method": "cox", "outcome": "relapse", "fixed": "arm + age", "imputation": "mi"}
    results = run_plan(tmp_path, table, outcomes=outcomes, imputations={"mi": CHAINED}, analyses={"main": cox})
    pooled, observed = (row(results, "hazard_ratio", "active", given=given) for given in ({}, {"data": "observed"}))
    assert (pooled.estimate, pooled.se, pooled.p) == pytest.approx((observed.estimate, observed.se, observed.p))


def test_an_outcome_from_complete_columns_has_its_own_standard_error(tmp_path):
    results = one_assessment(tmp_path, people(), outcomes={"total": {"derive": "y + z"}}, analyses={"main": TOTAL})
    pooled, observed = (row(results, "difference", "active", given=given) for given in ({}, {"data": "observed"}))
    assert (pooled.estimate, pooled.se) == pytest.approx((observed.estimate, observed.se))


@pytest.mark.parametrize("derive", ["y + z", "y - age", "time"])
def test_a_value_that_was_set_aside_does_not_return_through_its_columns(tmp_path, derive):
    plan = STOPPING | {"outcomes": {"total": {"derive": derive}}, "analyses": {"main": TOTAL | {"estimand": "e"}}}
    tables = (people().assign(y=lambda t, shift=shift: t.y + shift * (t.age > 55)) for shift in (0, 100))
    plain, shifted = (one_assessment(tmp_path, table.assign(time=table.y), **plan) for table in tables)
    assert row(shifted, "difference", "active") == row(plain, "difference", "active")
    assert row(plain, "participants", analysis="main").estimate == 60


def test_a_column_called_time_is_imputed_where_there_are_no_visits(tmp_path):
    def difference(name):
        table, outcomes = people(missing=0.2).rename(columns={"y": name}), {"total": {"derive": f"{name} + z"}}
        return row(one_assessment(tmp_path, table, outcomes=outcomes, analyses={"main": TOTAL}), "difference", "active")

    assert difference("time") == difference("y")


def test_the_report_names_no_visit_among_the_predictors_of_one_assessment(tmp_path):
    table = people().assign(age=lambda table: table.age.mask(table.z == 0))
    results = one_assessment(tmp_path, table, outcomes={"y": {}}, analyses={"main": TOTAL | {"outcome": "y"}})
    (chain,) = results.findings.figure_data_of(Chain)
    assert chain.predictors == (("arm", None), ("y", None))


def test_a_failure_count_keeps_its_exposure(tmp_path):
    table = simulated_trial()
    table = table.assign(y=table.y.round().abs(), days=5 + np.arange(len(table)) % 11)
    estimand = with_event(table, {"strategy": "composite", "failure": {"y": 50}})
    outcomes, analysis = {"y": {"type": "count", "exposure": "days"}}, {"method": "gee", "estimand": "e"}
    trial, _ = imputed(tmp_path, table, CHAINED, analysis, outcomes=outcomes, **estimand)
    assert (trial.columns["days"].values == table.days.to_numpy().reshape(60, 4)).all()


def test_the_worst_case_keeps_the_failure_values_that_a_derived_outcome_inherits(tmp_path):
    table = simulated_trial()
    estimand = with_event(table, {"strategy": "composite", "failure": {"y": 50}})
    outcomes = {"y": {"better": "lower"}, "twice": {"better": "lower", "derive": "2 * y"}}
    analysis = {"outcome": "twice", "estimand": "e"}
    trial, _ = imputed(tmp_path, table, {"method": "worst_case"}, analysis, outcomes=outcomes, **estimand)
    assert (trial.outcomes["twice"].values[0, :16, 2:] == 100).all()
