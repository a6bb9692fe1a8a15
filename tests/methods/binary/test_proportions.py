import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import row, run_plan, simulated_trial

ANALYSES = {"main": {"method": "proportions", "outcome": "side", "at": "late"}}


def test_a_nominal_outcome_gets_a_share_for_each_category_and_one_test(tmp_path):
    table = simulated_trial(arms=("control", "active", "other"))
    table["side"] = np.random.default_rng(0).choice(["None", "Headache", "Nausea"], len(table))
    results = run_plan(tmp_path, table, outcomes={"side": {"type": "nominal"}}, analyses=ANALYSES)
    counts = pd.crosstab(*(table[table.visit == "late"][name] for name in ("arm", "side")))
    test = row(results, "chi_square", visit="late")
    assert (test.p, test.df_numerator) == pytest.approx((stats.chi2_contingency(counts).pvalue, 4))
    share = row(results, "proportion", "other", "late", given={"category": "None"})
    assert (share.estimate, share.n) == (counts.loc["other", "None"] / 20, 20)


def test_no_events_in_an_arm_is_flagged(tmp_path):
    table = simulated_trial()
    table["side"] = np.where(table.id.isin(["P001", "P003"]), "Yes", "No")
    results = run_plan(tmp_path, table, outcomes={"side": {"type": "binary"}}, analyses=ANALYSES)
    assert row(results, "proportion", "control", "late", analysis="main").lower is None
    assert row(results, "proportion", "active", "late", analysis="main").lower == 0
    assert row(results, "risk_difference", "active", "late").estimate == pytest.approx(2 / 30)
    assert any("Fisher" in notice.message for notice in results.findings.notices)
