"""Rates, where the people without a count were followed for less time. The true rate is 1 in both arms."""

import numpy as np
import pandas as pd
import pytest

from tests.support import row, run_plan

DESIGN = {"visits": {"late": 12}, "baseline": []}
CHAINED = {"method": "chained", "m": 10, "iterations": 2}


@pytest.fixture
def table():
    rng, active = np.random.default_rng(3), np.arange(200) % 2 == 1
    short = active & (rng.random(200) < 0.4)
    weeks = np.where(short, rng.integers(2, 8, 200), 12)
    own = {"id": range(200), "arm": np.where(active, "active", "control"), "visit": "late", "weeks": weeks}
    return pd.DataFrame(own | {"n": np.where(short, np.nan, rng.poisson(weeks))})


def warned(results):
    return any("do not follow 'weeks'" in n.message for n in results.findings.notices if n.level == "attention")


def run_rate(folder, table, kind, imputation, derive="n / weeks"):
    outcomes = {"n": {"type": kind}, "rate": {"derive": derive}}
    analyses = {"a": {"method": "ancova", "outcome": "rate", "fixed": "arm", "imputation": "mi"}}
    return run_plan(folder, table, design=DESIGN, outcomes=outcomes, imputations={"mi": imputation}, analyses=analyses)


@pytest.mark.parametrize("derive", ["n / weeks", "4 * n / (weeks * 4)"])
def test_a_derived_rate_gives_its_count_an_exposure(tmp_path, table, derive):
    results = run_rate(tmp_path, table, "count", CHAINED, derive)
    assert abs(row(results, "difference", "active", "late").estimate) < 0.15  # it is 0.7 if exposure is ignored
    assert not warned(results)


@pytest.mark.parametrize("imputation", [CHAINED, {"method": "reference_based", "m": 5, "fixed": "arm"}])
def test_a_continuous_numerator_that_ignores_its_divisor_is_named(tmp_path, table, imputation):
    assert warned(run_rate(tmp_path, table, "continuous", imputation))


@pytest.mark.parametrize("in_proportion", [True, False])
def test_supplied_counts_are_held_against_their_exposure(tmp_path, table, in_proportion):
    complete = table.assign(n=table.n.fillna(table.weeks if in_proportion else 12))
    pd.concat([complete.assign(**{".imp": number}) for number in (1, 2)]).to_csv(tmp_path / "mi.csv", index=False)
    results = run_plan(
        tmp_path,
        table,
        design=DESIGN,
        outcomes={"n": {"type": "count", "exposure": "weeks"}},
        imputations={"mi": {"method": "supplied", "file": "mi.csv"}},
        analyses={"a": {"method": "gee", "outcome": "n", "fixed": "arm", "imputation": "mi"}},
    )
    assert warned(results) != in_proportion
