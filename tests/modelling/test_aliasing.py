"""Numbers far from zero are fitted in full, and a term that is dropped is named."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

from tests.support import row, run_plan, simulated_trial

ANCOVA = {"method": "ancova", "outcome": "y", "at": "late"}
OUTCOMES = {
    "y": {},
    "high": {"type": "binary", "derive": "y > 27"},
    "grade": {"type": "ordinal", "derive": "round(y / 12)"},
}


def with_years():
    table = simulated_trial(people=120, missing=0.1)
    table["since"] = table.age % 5 - 2
    table["y"] += table.since**2
    return table.assign(year=2020 + table.since, square=(2020 + table.since) ** 2)


@pytest.mark.parametrize(
    ("analysis", "quantity"),
    [
        (ANCOVA, "difference"),
        (ANCOVA | {"method": "linear_mixed", "random": {"participant": 1}}, "difference"),
        (ANCOVA | {"method": "gee"}, "difference"),
        (ANCOVA | {"method": "generalised_mixed", "family": "gamma"}, "ratio"),
        (ANCOVA | {"method": "logistic", "outcome": "high"}, "odds_ratio"),
        (ANCOVA | {"method": "ordinal_mixed", "outcome": "grade"}, "odds_ratio"),
    ],
)
def test_a_polynomial_in_calendar_years_is_one_in_years_since(tmp_path, analysis, quantity):
    analyses = {name: analysis | {"fixed": f"poly({name}, 3) + arm"} for name in ("year", "since")}
    results = run_plan(tmp_path, with_years(), outcomes=OUTCOMES, analyses=analyses)
    year, since = (row(results, quantity, "active", "late", analysis=name) for name in analyses)
    assert (year.estimate, year.se) == pytest.approx((since.estimate, since.se), rel=1e-5)


def test_chained_equations_hold_the_square_of_a_year(tmp_path):
    table = with_years()
    table["y"] = np.where(table.visit == "late", table.y + 1000 * table.since**2, table.y - table.since**2)
    imputations = {"mi": {"method": "chained", "m": 2, "iterations": 2, "variable_methods": {"y": "normal"}}}
    analyses = {"a": ANCOVA | {"fixed": "poly(year, 2) + arm", "imputation": "mi"}}
    results = run_plan(tmp_path, table, imputations=imputations, analyses=analyses)
    observed = row(results, "difference", "active", "late", given={"data": "observed"})
    assert row(results, "difference", "active", "late").se < 2 * observed.se


def test_a_square_in_a_column_of_its_own_and_tests_at_year_zero_agree_with_statsmodels(tmp_path):
    table, formulas = with_years(), {"square": "year + square + arm", "crossed": "year * arm"}
    results = run_plan(tmp_path, table, analyses={name: ANCOVA | {"fixed": fixed} for name, fixed in formulas.items()})
    late = table[table.visit == "late"]
    squared, crossed = (smf.ols(f"y ~ {fixed}", late).fit() for fixed in ("since + I(since**2) + arm", "year * arm"))
    difference = row(results, "difference", "active", "late", analysis="square")
    assert (-difference.estimate, difference.se) == pytest.approx((squared.params.iloc[1], squared.bse.iloc[1]))
    test = row(results, "joint_test", None, "late", analysis="crossed", given={"term": "arm"})
    assert test.p == pytest.approx(crossed.pvalues.iloc[1])


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ("age + months + arm", "The term 'months' was dropped"),
        ("poly(male, 2) + arm", "The term 'poly(male)' lost 1 of its 2 columns"),
        ("age + sex * arm", None),
    ],
)
def test_a_dropped_term_is_named(tmp_path, fixed, message):
    table = simulated_trial(missing=0)
    table = table.assign(months=12 * table.age, male=np.where(table.sex == "M", 2, 1))
    results = run_plan(tmp_path, table, analyses={"a": ANCOVA | {"fixed": fixed}})
    warnings = [notice.message for notice in results.findings.notices if notice.level == "attention"]
    found = [text.split(":")[0] for text in warnings if text.startswith("The term")]
    assert [text.removesuffix(" from the model") for text in found] == ([message] if message else [])


def dropped(results):
    return [notice.message for notice in results.findings.notices if "was dropped" in notice.message]


def test_a_term_that_is_aliased_at_one_visit_is_named_with_it(tmp_path):
    table = simulated_trial(missing=0)
    table["score"] = np.where(table.id < "P010", table.age % 7, table.age)
    table.loc[(table.id < "P010") & (table.visit == "late"), "y"] = np.nan
    analysis = ANCOVA | {"fixed": "age + score + arm", "at": ["post", "late"]}
    (message,) = dropped(run_plan(tmp_path, table, analyses={"a": analysis}))
    assert message.startswith("late: The term 'score' was dropped")


@pytest.mark.parametrize(("strata", "terms"), [(["group"], 1), (["sex"], 0)])
def test_a_term_that_is_constant_within_cox_strata_is_named(tmp_path, strata, terms):
    table = simulated_trial(missing=0).query("visit == 'pre'")
    table = table.assign(group=table.age % 3, size=0.1 * (table.age % 3) ** 2, status=1)
    outcomes = {"relapse": {"type": "time_to_event", "time": "y", "event": "status == 1"}}
    analysis = {"method": "cox", "outcome": "relapse", "fixed": "arm + size", "strata": strata}
    messages = dropped(run_plan(tmp_path, table, outcomes=outcomes, analyses={"a": analysis}))
    assert ["'size'" in text and "from the strata" in text for text in messages] == [True] * terms
