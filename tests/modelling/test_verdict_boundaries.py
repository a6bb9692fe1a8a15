"""A verdict turns where its limit meets the margin, and a family cannot turn a harm into a claim."""

import pytest
from scipy import stats

from sap_pipeline.stats.inference.distributions import judge
from tests.support import row, run_plan, simulated_trial


@pytest.mark.parametrize(("claim", "tail"), [("superiority", 0.025), ("non_inferiority", 0.05), ("equivalence", 0.05)])
@pytest.mark.parametrize(("nudge", "met"), [(-1e-6, True), (1e-6, False)])
def test_the_verdict_turns_at_the_critical_value(claim, tail, nudge, met):
    margin = 0 if claim == "superiority" else 5
    harm = margin - stats.t.isf(tail, 12) + nudge
    assert bool(judge(claim, harm, 1.0, 12, margin, 0.05).met) is met


def test_a_significant_harm_is_no_claim_after_adjustment(tmp_path):
    analysis = {"method": "ancova", "outcome": "y", "fixed": "arm + baseline", "hypothesis": {"type": "superiority"}}
    results = run_plan(
        tmp_path,
        simulated_trial(people=200),
        outcomes={"y": {"better": "higher"}},
        analyses={"main": analysis},
        multiplicity={"family": {"method": "holm", "analyses": ["main"]}},
    )
    found = row(results, "superiority", "active", "late")
    assert found.estimate < 0 and found.p_adjusted < 0.05 and found.met is False
