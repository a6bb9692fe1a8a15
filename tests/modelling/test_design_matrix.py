"""Our design matrices against formulaic's."""

import formulaic
import numpy as np
import pytest

from sap_pipeline import load_plan
from sap_pipeline.modelling.frames.frame import build_frame
from sap_pipeline.pipeline import load_trial
from sap_pipeline.plan.language.formulas import parse_formula
from sap_pipeline.runtime.workers import Workers
from tests.support import VISITS, simulated_trial, write_plan


@pytest.mark.parametrize(
    "fixed",
    [
        "arm * visit",
        "0 + arm:visit",
        "visit + arm:visit + age",
        "(age + arm) * time - 1",
        "arm * sex * time - arm:sex:time",
        "(arm + sex + age)^2",
        "sex / age + arm",
        "age:arm + log(age)",
    ],
)
def test_the_columns_span_the_same_space(fixed, tmp_path):
    table = simulated_trial(missing=0, arms=("control", "active", "other"))
    analysis = {"method": "linear_mixed", "outcome": "y", "fixed": fixed}
    trial, _ = load_trial(load_plan(write_plan(tmp_path, table, analyses={"main": analysis})), None, Workers(1))
    ours = build_frame(trial, "y", parse_formula(fixed), trial.visits).matrix.reshape(len(table), -1)
    theirs = np.asarray(formulaic.model_matrix(fixed, table.assign(time=table.visit.map(VISITS))))
    ranks = [np.linalg.matrix_rank(matrix) for matrix in (ours, theirs, np.hstack([ours, theirs]))]
    assert ranks == [theirs.shape[1]] * 3
