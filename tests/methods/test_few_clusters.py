"""Small-sample inference by cluster, in the methods that have no page of references of their own for it."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from sap_pipeline.errors import PlanError
from tests.generalised_trials import groups, notices
from tests.support import row, run_plan, simulated_trial

OUTCOMES = {"y": {"type": "ordinal", "range": [0, 5]}, "event": {"type": "binary"}, "calls": {"type": "count"}}


@pytest.mark.parametrize(("method", "outcome"), [("ordinal_mixed", "y"), ("generalised_mixed", "event")])
def test_twelve_clusters_in_two_arms_leave_ten_degrees_of_freedom(tmp_path, method, outcome):
    table, design = groups()
    model = {"method": method, "outcome": outcome, "fixed": "arm + visit", "random": {"cluster": 1}}
    model |= {"family": "binomial"} if outcome == "event" else {}
    analyses = {"z": model, "t": model | {"df": "between_units"}}
    results = run_plan(tmp_path, table, design=design, outcomes=OUTCOMES, analyses=analyses)
    z, t = (row(results, "odds_ratio", "active", "late", analysis=name) for name in analyses)
    assert (t.estimate, t.se, t.df) == pytest.approx((z.estimate, z.se, 10))
    assert t.p == pytest.approx(2 * stats.t.sf(abs(np.log(t.estimate)) / t.se, 10))
    assert {notice.analysis for notice in results.findings.notices if "z tests" in notice.message} == {"z"}


@pytest.mark.parametrize(
    ("random", "arms", "refusal"), [({}, [], "with random effects"), ({"cluster": 1}, ["active"], "in some arms only")]
)
def test_those_degrees_of_freedom_need_random_effects_and_clusters_throughout(tmp_path, random, arms, refusal):
    table, design = groups()
    model = {"method": "ordinal_mixed", "outcome": "y", "fixed": "arm", "random": random, "df": "between_units"}
    with pytest.raises(PlanError, match=refusal):
        run_plan(tmp_path, table, design=design | {"clustered_arms": arms}, outcomes=OUTCOMES, analyses={"m": model})


@pytest.mark.parametrize("errors", ["mancl_derouen", "kauermann_carroll", "fay_graubard"])
@pytest.mark.parametrize(("outcome", "quantity"), [("cost", "difference"), ("event", "odds_ratio"), ("calls", "ratio")])
def test_without_dropout_a_weighted_gee_has_the_corrected_errors_of_a_plain_one(tmp_path, errors, outcome, quantity):
    table, design = groups()
    table = table[table.groupby("id").y.transform("count") == table.visit.nunique()]
    model = {"outcome": outcome, "fixed": "arm * visit", "clustered_by": "cluster", "standard_errors": errors}
    analyses = {"plain": model | {"method": "gee"}, "weighted": model | {"method": "weighted_gee", "dropout": "arm"}}
    results = run_plan(tmp_path, table, design=design, outcomes=OUTCOMES | {"cost": {}}, analyses=analyses)
    plain, weighted = (row(results, quantity, "active", "late", analysis=name) for name in analyses)
    assert (weighted.se, weighted.df) == pytest.approx((plain.se, plain.df), rel=1e-5)
    assert "too small" not in notices(results)


def test_with_weights_mancl_and_derouens_errors_are_those_of_leaving_each_cluster_out(tmp_path):
    table, design = groups()
    model = {"method": "weighted_gee", "outcome": "cost", "fixed": "arm * visit", "dropout": "sex * visit"}
    model |= {"clustered_by": "cluster", "standard_errors": "mancl_derouen"}
    results = run_plan(tmp_path, table, design=design, outcomes={"cost": {}}, analyses={"main": model})
    late = table[table.visit == "late"]
    late = late.assign(weight=1 / late.cost.notna().groupby(late.sex).transform("mean")).dropna()

    def difference(rows):
        means = (rows.cost * rows.weight).groupby(rows.arm).sum() / rows.weight.groupby(rows.arm).sum()
        return means["active"] - means["control"]

    shifts = [difference(late[late.group != group]) - difference(late) for group in late.group.unique()]
    found = row(results, "difference", "active", "late")
    assert (found.estimate, found.se) == pytest.approx((difference(late), np.linalg.norm(shifts)), rel=1e-5)


def test_a_summary_by_equal_clusters_is_welchs_test_of_their_means(tmp_path):
    table = simulated_trial(missing=0)
    model = {"method": "summary_measure", "outcome": "y", "summary": "change", "standard_errors": "cr2"}
    results = run_plan(tmp_path, table, design={"cluster": "group"}, analyses={"main": model})
    wide = table.pivot_table(index=["arm", "group"], columns="visit", values="y")
    change = wide.late - wide.pre
    theirs = smf.ols("change ~ arm", change.rename("change").reset_index()).fit(cov_type="HC2")
    found = row(results, "difference_in_change", "active", "late")
    assert (found.estimate, found.se, found.df) == pytest.approx((-theirs.params.iloc[1], theirs.bse.iloc[1], 10))
    assert row(results, "change", "active", "late").estimate == pytest.approx(change["active"].mean())
    assert "ignores the clusters" not in notices(results)


@pytest.mark.parametrize(("role", "level"), [("primary", "attention"), ("secondary", "note")])
def test_a_sensitivity_analysis_by_cluster_answers_the_warning_unless_it_is_of_a_primary_one(tmp_path, role, level):
    welch = {"method": "summary_measure", "outcome": "y"}
    analyses = {
        "first": welch | {"role": "primary", "standard_errors": "cr2"},
        "welch": welch | {"role": role},
        "by_group": welch | {"role": "sensitivity", "sensitivity_of": "welch", "standard_errors": "cr2"},
    }
    results = run_plan(tmp_path, simulated_trial(), design={"cluster": "group"}, analyses=analyses)
    found = [notice for notice in results.findings.notices if "ignores the clusters" in notice.message]
    assert [(notice.analysis, notice.level) for notice in found] == [("welch", level)]
