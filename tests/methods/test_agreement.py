import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.inter_rater import cohens_kappa
from statsmodels.stats.proportion import proportion_confint

import sap_pipeline
from sap_pipeline.stats.measurement.agreement import coefficients
from tests.support import row, run_plan, write_plan

ANALYSES = {"raters": {"method": "agreement", "outcome": "y", "second_rater": "again"}}
BINARY = {"y": {"type": "binary"}}


def ratings(counts, labels=None, visit="post"):
    """A row for each pair in a table of counts."""
    counts = np.array(counts)
    first, second = (
        np.array(labels or range(len(counts)))[i.ravel().repeat(counts.ravel())] for i in np.indices(counts.shape)
    )
    people = np.arange(len(first))
    arm = np.where(people % 2, "control", "active")
    return pd.DataFrame({"id": people, "arm": arm, "visit": visit, "y": first, "again": second})


def gwet(counts):
    """AC1 and its variance from the table of counts (Gwet 2008)."""
    cells = np.array(counts) / np.sum(counts)
    size, shares = len(cells), (cells.sum(axis=0) + cells.sum(axis=1)) / 2
    agree, chance = np.trace(cells), (shares * (1 - shares)).sum() / (size - 1)
    ac1, rest = (agree - chance) / (1 - chance), (1 - (shares[:, None] + shares) / 2) / (size - 1)
    cross, square = np.trace(cells * rest) - agree * chance, (cells * rest**2).sum() - chance**2
    variance = agree * (1 - agree) - 4 * (1 - ac1) * cross + 4 * (1 - ac1) ** 2 * square
    return ac1, variance / (np.sum(counts) * (1 - chance) ** 2)


@pytest.mark.parametrize(
    ("counts", "labels", "outcome"),
    [
        ([[118, 5], [2, 0]], None, {"type": "binary"}),
        ([[20, 5], [9, 31]], ["well", "ill"], {"type": "binary", "levels": ["well", "ill"]}),
        ([[10, 2, 1], [3, 12, 4], [0, 0, 0]], ["c", "b", "a"], {"type": "nominal"}),
        ([[10, 2, 0], [3, 12, 0], [0, 0, 0]], ["c", "b", "a"], {"type": "nominal", "levels": ["c", "b", "a"]}),
        ([[9, 0, 2, 0], [0, 0, 0, 0], [3, 0, 12, 1], [0, 0, 2, 7]], [1, 2, 3, 4], {"type": "ordinal", "range": [1, 4]}),
    ],
)
def test_coefficients_agree_with_statsmodels_and_the_closed_form(counts, labels, outcome, tmp_path):
    results = run_plan(tmp_path, ratings(counts, labels), outcomes={"y": outcome}, analyses=ANALYSES)
    kappa, ac1, share = (row(results, name) for name in ("kappa", "ac1", "agreement"))
    expected = cohens_kappa(np.array(counts))
    assert (kappa.estimate, kappa.se, kappa.lower) == pytest.approx(
        (expected.kappa, expected.std_kappa, expected.kappa_low)
    )
    assert (ac1.estimate, ac1.se**2) == pytest.approx(gwet(counts))
    assert (share.lower, share.upper) == pytest.approx(
        proportion_confint(np.trace(counts), np.sum(counts), method="wilson")
    )


def test_the_variance_of_ac1_matches_simulation():
    rng = np.random.default_rng(1)
    cells = rng.choice(4, (3000, 200), p=[0.65, 0.08, 0.05, 0.22])
    found = np.array([coefficients(own // 2, own % 2, 2, np.arange(200))["ac1"] for own in cells])
    assert found[:, 1].mean() == pytest.approx(found[:, 0].var(), rel=0.08)


def test_repeating_each_persons_ratings_adds_no_precision(tmp_path):
    once = ratings([[20, 5], [9, 31]])
    one, two = (
        run_plan(tmp_path, table, outcomes=BINARY, analyses=ANALYSES)
        for table in (once, pd.concat([once, once.assign(visit="late")]))
    )
    for name in ("agreement", "kappa", "ac1"):
        assert row(two, name).lower == pytest.approx(row(one, name).lower)
    assert row(two, "observations").estimate == 130


def test_perfect_agreement_in_one_category_still_has_limits_for_the_share(tmp_path):
    results = run_plan(tmp_path, ratings([[0, 0], [0, 20]]), outcomes=BINARY, analyses=ANALYSES)
    assert row(results, "kappa").estimate is None
    assert row(results, "ac1").estimate == 1
    assert row(results, "agreement").lower == pytest.approx(proportion_confint(20, 20, method="wilson")[0])


@pytest.mark.parametrize(
    ("again", "message"), [(2, "outside the outcome's categories"), (None, "no rating has a second")]
)
def test_unusable_second_ratings_fail_the_analysis(again, message, tmp_path):
    plan = write_plan(tmp_path, ratings([[5, 1], [1, 5]]).assign(again=again), outcomes=BINARY, analyses=ANALYSES)
    (failure,) = sap_pipeline.run(plan, jobs=1).failures
    assert message in failure.failure
