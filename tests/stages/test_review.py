"""What a run and `sap check` say of an analysis before it is fitted."""

import numpy as np
import pytest

import sap_pipeline
from sap_pipeline import limits
from sap_pipeline.stages import fit
from tests.support import row, run_plan, sap, simulated_trial, write_plan

GROUPS = {"cluster": "group"}
ANCOVA = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "at": "late"}
MIXED = {"method": "linear_mixed", "outcome": "y", "fixed": "baseline + arm", "visits": "late"}
GEE = {"method": "gee", "outcome": "y", "fixed": "baseline + arm", "clustered_by": "cluster"}
CLUSTER = {"random": {"cluster": 1}}
CR2 = {"standard_errors": "cr2"}


@pytest.fixture
def check(tmp_path, monkeypatch):
    """`sap check` of one analysis. A fit fails the test."""
    monkeypatch.setattr(fit, "draw", lambda *_: pytest.fail("The check fitted a model."))

    def run(analysis, table=None, **sections):
        table = simulated_trial() if table is None else table
        return sap("check", write_plan(tmp_path, table, analyses={"a": analysis}, **sections))

    return run


@pytest.mark.parametrize(
    ("analysis", "expected"),
    [
        (ANCOVA, "The analysis ignores the clusters"),
        ({"method": "rank_test", "outcome": "y"}, "The analysis ignores the clusters"),
        (MIXED | CR2 | {"visits": [], "random": {"participant": 1}}, "The analysis ignores the clusters"),
        (MIXED | CLUSTER | {"bootstrap": {"resample": "participants"}}, "The bootstrap draws participants"),
        (MIXED | CLUSTER | {"df": "normal"}, "With only 12 clusters, z tests"),
        (GEE, "With only 12 clusters, sandwich"),
        (MIXED | CLUSTER, None),
        (MIXED | CR2, None),
        (ANCOVA | CR2, None),
    ],
)
def test_clusters_that_follow_the_arms(check, analysis, expected):
    done = check(analysis, design=GROUPS)
    assert done.exit_code == 0
    assert f"Warning (a, y): {expected}" in done.output if expected else "Warning" not in done.output


def test_sites_that_hold_both_arms_need_no_cluster_effect_but_one_stray_person_is_no_excuse(check):
    table = simulated_trial()
    assert "Warning" not in check(ANCOVA, table.assign(site=table.index // 40), design={"cluster": "site"}).output
    table.loc[table.id == "P001", "group"] = "G0"
    assert "ignores the clusters" in check(ANCOVA, table, design=GROUPS).output


def test_therapists_who_serve_two_arms_and_not_the_third(check):
    table = simulated_trial(arms=("control", "active", "other"))
    table["group"] = (table.index // 24).where(table.arm != "control")
    assert "ignores the clusters" in check(ANCOVA, table, design=GROUPS).output


def test_cr2_goes_by_cluster_without_a_cluster_effect(tmp_path):
    dropped = CLUSTER | {"fallback": [{"drop": "cluster", "near_zero": 0.99}]}
    repeated = MIXED | CR2 | {"visits": [], "fixed": "baseline + arm * visit", "random": {"participant": 1}}
    analyses = {
        "least_squares": ANCOVA | CR2,
        "unstated": MIXED | CR2,
        "dropped": MIXED | CR2 | dropped,
        "stated": repeated | {"clustered_by": "cluster"},
        "dropped_of_two": repeated | dropped | {"random": {"cluster": 1, "participant": 1}},
    }
    results = run_plan(tmp_path, simulated_trial(), design=GROUPS, analyses=analyses)
    found = {name: row(results, "difference", "active", "late", analysis=name) for name in analyses}
    for name, same in (("unstated", "least_squares"), ("dropped", "least_squares"), ("dropped_of_two", "stated")):
        assert (found[name].se, found[name].df) == pytest.approx((found[same].se, found[same].df))
        assert found[name].df < 11


def test_under_cr2_someone_without_a_cluster_is_a_unit_alone(tmp_path):
    table, analyses = simulated_trial(), {"a": MIXED | CR2}
    alone, own = (
        run_plan(
            tmp_path,
            table.assign(group=table.group.where(table.arm == "active", other)),
            design=GROUPS,
            analyses=analyses,
        )
        for other in ("", table.id)
    )
    assert row(alone, "difference", "active", "late").se == pytest.approx(row(own, "difference", "active", "late").se)


def test_a_claim_needs_a_direction(tmp_path, check):
    claim = ANCOVA | {"hypothesis": {"type": "superiority"}}
    assert "Warning" not in check(claim).output
    plan = write_plan(
        tmp_path,
        outcomes={"y": {}},
        analyses={"first": claim, "last": claim},
        multiplicity={"order": {"method": "fixed_sequence", "analyses": ["first", "last"]}},
    )
    first, last = (line for line in sap("check", plan).output.splitlines() if "which way is better" in line)
    assert "after it in the fixed sequence" in first
    assert "fixed sequence" not in last


def test_doubtful_terms(check):
    table = simulated_trial()
    table["week"] = np.tile([0, 4, 8, 20], 60) + np.random.default_rng(1).normal(0, 0.5, 240)
    slopes = MIXED | {"visits": [], "fixed": "arm * week"}
    assert "'week' changes with the visits, but is no measure of time" in check(slopes, table).output
    copied = table.assign(y=table.age)
    assert "'y' never varies within a person" in check(slopes | {"fixed": "arm"}, copied).output
    twice = ANCOVA | {"fixed": "log(baseline) + arm", "transform": "log"}
    assert "takes the logarithm twice" in check(twice).output


def test_a_failure_names_the_covariate_that_was_measured_again(tmp_path):
    table = simulated_trial(missing=0)
    table["weight"] = table.age.where(table.visit == "pre").mask(table.index == 3, 99)
    plan = write_plan(tmp_path, table, analyses={"a": ANCOVA | {"fixed": "weight + arm"}})
    (failure,) = sap_pipeline.run(plan, jobs=1).failures
    assert "measured: {weight: at_baseline}" in failure.failure


IMPUTED = {"imputation": "mi"}
GAMMA = MIXED | CLUSTER | {"method": "generalised_mixed", "family": "gamma", "quadrature_points": 5}


@pytest.mark.parametrize(
    ("limit", "value", "analysis", "message"),
    [
        ("IMPUTED_CLUSTERS", 11, MIXED | CLUSTER | IMPUTED, "at most 11 clusters, and there are 12"),
        ("IMPUTED_CELLS", 1_000, ANCOVA | IMPUTED, "GB of memory"),
        ("CR2_CLUSTER", 4, MIXED | CR2, "at most 4 observations, and one has 5"),
        ("QUADRATURE_CELLS", 299, GAMMA, "nodes is 300"),
        ("DESIGN_COLUMNS", 10, ANCOVA | {"fixed": "category(age) + arm"}, "columns"),
    ],
)
def test_the_check_refuses_what_is_past_a_limit(check, monkeypatch, limit, value, analysis, message):
    sections = {"design": GROUPS, "imputations": {"mi": {"method": "chained", "m": 5}}}
    assert check(analysis, **sections).exit_code == 0
    monkeypatch.setattr(limits, limit, value)
    done = check(analysis, **sections)
    assert done.exit_code == 2
    assert "analyses.a" in done.output
    assert message in done.output


@pytest.mark.parametrize(
    ("keys", "warned"),
    [
        ({}, True),
        (CLUSTER, True),
        ({"method": "generalised_mixed", "family": "gamma"}, True),
        ({"visits": "late"}, False),
        ({"random": {"participant": 1}}, False),
        ({"residual": "ar1"}, False),
        (CR2, False),
    ],
)
def test_a_persons_visits_are_not_independent(keys, warned, check):
    checked = check(MIXED | {"visits": []} | keys, design=GROUPS)
    assert checked.exit_code == 0
    assert ("at different visits as independent" in checked.output) == warned


@pytest.mark.parametrize(
    ("fixed", "warned"), [("arm + visit", True), ("arm * visit", False), ("baseline + arm", False)]
)
def test_an_effect_cannot_be_shared_with_baseline(fixed, warned, check):
    assert ("baseline included" in check({"method": "gee", "outcome": "y", "fixed": fixed}).output) == warned


@pytest.mark.parametrize(
    ("analysis", "weeks", "warned"),
    [
        (ANCOVA, "age", True),
        ({"method": "rank_test", "outcome": "y"}, "age", True),
        (ANCOVA, "12", False),
        (ANCOVA | {"fixed": "arm + weeks"}, "age", False),
        (ANCOVA | {"method": "gee"}, "age", False),
    ],
)
def test_counts_over_unequal_periods_need_their_exposure(analysis, weeks, warned, check):
    table = simulated_trial().round().eval(f"weeks = {weeks}")
    checked = check(analysis, table, outcomes={"y": {"type": "count", "exposure": "weeks"}})
    assert checked.exit_code == 0
    assert ("ignores their exposure, 'weeks'" in checked.output) == warned
