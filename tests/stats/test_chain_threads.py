import numpy as np
import pytest

from sap_pipeline.stats.imputation import categories
from sap_pipeline.stats.imputation.chains import Equation, Feature, System, run_chains


@pytest.mark.parametrize("method", ["logistic", "ordinal"])
def test_no_draw_depends_on_the_number_of_threads(monkeypatch, method):
    rng = np.random.default_rng(1)
    values = rng.normal(size=(3, 80)).cumsum(axis=0)
    values[2] = np.digitize(values[2], [0] if method == "logistic" else [-1, 1])
    values[1:][rng.random((2, 80)) < 0.2] = np.nan
    missing = np.isnan(values)
    features = [Feature((row,), lambda each, row=row: each[:, [row]]) for row in range(3)]
    equations = [
        Equation(1, "pmm", np.array([0, 2]), missing[1], ~missing[1]),
        Equation(2, method, np.array([0, 1]), missing[2], ~missing[2]),
    ]
    system = System(values, features, equations, 1.0 * (np.arange(80) % 4 == np.arange(4)[:, None]), 4, 5)
    monkeypatch.setattr(categories, "_CELLS_A_THREAD", 1)
    alone, shared = (run_chains(system, 7, np.random.default_rng(2), cores)[0] for cores in (1, 3))
    assert np.isfinite(alone).all()
    np.testing.assert_allclose(shared, alone, rtol=1e-12)
