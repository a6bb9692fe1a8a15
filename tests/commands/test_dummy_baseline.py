import numpy as np
import pytest

import sap_pipeline
from sap_pipeline.commands.simulate.plan import dummy_plan
from tests.support import row

PLAN = """
format: 1
data: {trial: {file: trial.csv}}
design: {arm: arm, control: control, arms: [control, active]}
outcomes: {y: {better: lower, range: [0, 100], baseline_column: before}}
analyses:
  crude: {method: ancova, outcome: y, fixed: arm}
  adjusted: {method: ancova, outcome: y, fixed: arm + baseline}
"""


def test_a_dummy_baseline_column_is_from_before_treatment(tmp_path):
    """Were it drawn at the one assessment, adjusting for it would remove the benefit and nearly all the variance."""
    (tmp_path / "plan.yaml").write_text(PLAN, encoding="utf-8")
    results = sap_pipeline.run(dummy_plan(sap_pipeline.load_plan(tmp_path / "plan.yaml"), 4000, tmp_path), jobs=1)
    crude, adjusted = (row(results, "difference", "active", analysis=name) for name in ("crude", "adjusted"))
    assert adjusted.upper < 0
    assert adjusted.estimate == pytest.approx(crude.estimate, abs=2 * crude.se)
    assert 0.3 < np.sqrt(1 - (adjusted.se / crude.se) ** 2) < 0.8  # the correlation with baseline
