"""Contrasts and effect sizes against their closed forms, in arms of unequal size and variance."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm

from tests.support import row, run_plan, simulated_trial

ANCOVA = {"method": "ancova", "outcome": "y", "fixed": "arm + baseline", "at": "late"}


@pytest.fixture
def table():
    table = simulated_trial(people=40, missing=0)
    table = table[(table.arm == "control") | (table.id < "P016")].copy()
    table.loc[table.arm == "active", "y"] *= 2
    return table


def at(table, visit, arm=None):
    return table.y[(table.visit == visit) & (table.arm == arm if arm else True)].to_numpy()


def test_the_pooled_sd_weights_each_arm_by_its_degrees_of_freedom(table, tmp_path):
    results = run_plan(tmp_path, table, analyses={"main": ANCOVA | {"standardise_by": "pooled_baseline_sd"}})
    arms = [at(table, "pre", arm) for arm in ("control", "active")]
    squares = sum(((own - own.mean()) ** 2).sum() for own in arms)
    assert row(results, "baseline_sd").estimate == pytest.approx(np.sqrt(squares / (sum(map(len, arms)) - 2)))


def test_effect_sizes_are_their_contrasts_over_the_baseline_sd(table, tmp_path):
    results = run_plan(tmp_path, table, analyses={"main": ANCOVA})
    before = at(table, "pre")
    sd = before.std(ddof=1)
    difference, d = (row(results, name, "active", "late") for name in ("difference", "d_between"))
    assert (d.estimate, d.se, d.df) == pytest.approx((difference.estimate / sd, difference.se / sd, difference.df))
    mean = row(results, "mean", "active", "late", analysis="main")
    assert row(results, "d_within", "active", "late").estimate == pytest.approx((mean.estimate - before.mean()) / sd)
    assert mean.p is None and difference.p is not None


def test_the_baseline_sd_is_of_observed_values_under_imputation(table, tmp_path):
    table.loc[(table.visit == "pre") & table.id.isin(["P000", "P003", "P004"]), "y"] = np.nan
    imputations = {"mi": {"method": "chained", "m": 3, "iterations": 2}}
    results = run_plan(tmp_path, table, imputations=imputations, analyses={"main": ANCOVA | {"imputation": "mi"}})
    assert row(results, "baseline_sd").estimate == pytest.approx(np.nanstd(at(table, "pre"), ddof=1))


def test_a_change_is_the_visit_less_baseline(table, tmp_path):
    model = {"method": "linear_mixed", "outcome": "y", "fixed": "arm * visit", "random": {"participant": 1}}
    results = run_plan(tmp_path, table, analyses={"main": model})
    change = {arm: (at(table, "late", arm) - at(table, "pre", arm)).mean() for arm in ("control", "active")}
    assert row(results, "change", "active", "late").estimate == pytest.approx(change["active"])
    expected = change["active"] - change["control"]
    assert row(results, "difference_in_change", "active", "late").estimate == pytest.approx(expected)


def test_the_test_of_interaction_is_the_f_test_of_the_added_term(table, tmp_path):
    results = run_plan(tmp_path, table, analyses={"main": ANCOVA | {"fixed": "arm", "subgroups": "sex"}})
    last = table[table.visit == "late"]
    expected = anova_lm(smf.ols("y ~ arm + sex", last).fit(), smf.ols("y ~ arm * sex", last).fit())
    found = row(results, "interaction_test", "active", "late", given={"subgroup": "sex"})
    assert (found.estimate, found.p) == pytest.approx((expected.F[1], expected["Pr(>F)"][1]))
