"""A blind run keeps the design and shows no effect, whatever the clusters and covariates."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sap_pipeline
from sap_pipeline.commands.blind.allocation import allocation
from sap_pipeline.pipeline import load_trial
from sap_pipeline.results.estimates import pick
from sap_pipeline.results.writers import results_json
from sap_pipeline.runtime.workers import Workers
from tests.support import write_plan

PEOPLE, EFFECT = 240, 10
PERSON = np.arange(PEOPLE)
ANCOVA = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm"}
DESIGN = {"visits": {"pre": 0, "post": 8}}


def trial(arms=("control", "active"), effect=EFFECT, **columns):
    """Person i is in arm i modulo the arms. Each column is a function of the arm's code and a generator."""
    rng, code = np.random.default_rng(3), PERSON % len(arms)
    own = pd.DataFrame(
        {"id": PERSON, "arm": np.array(arms)[code]} | {k: make(code, rng) for k, make in columns.items()}
    )
    pre = own.assign(visit="pre", y=rng.normal(size=PEOPLE))
    return pd.concat([pre, own.assign(visit="post", y=rng.normal(size=PEOPLE) + effect * (code > 0))])


def blind(folder, table, design=None, **sections):
    results = sap_pipeline.run(
        write_plan(folder, table, design=DESIGN | (design or {}), **sections), blind=True, jobs=1
    )
    assert not results.failures, results.failures
    return results


CLUSTERS = {
    "therapists, and controls alone": (2, lambda code, _: np.where(code, PERSON // 24, 100 + PERSON)),
    "therapists in one arm": (2, lambda code, _: np.where(code, PERSON // 24, np.nan)),
    "therapists shared by two of three arms": (3, lambda code, _: np.where(code, PERSON // 24, np.nan)),
    "large groups against small ones": (2, lambda code, _: np.where(code, PERSON // 40, 100 + PERSON // 6)),
    "two clusters in each arm": (2, lambda code, _: PERSON % 4),
    "cluster-randomised": (3, lambda code, _: PERSON % 24),
    "sites": (2, lambda code, _: PERSON // 40),
}


@pytest.mark.parametrize("case", CLUSTERS)
def test_arms_keep_their_sizes_and_clusters_and_differ_by_chance(tmp_path, case):
    count, clusters = CLUSTERS[case]
    table = trial(("control", "low", "high")[:count], group=clusters)
    true, _ = load_trial(
        sap_pipeline.load_plan(write_plan(tmp_path, table, design=DESIGN | {"cluster": "group"})), None, Workers(1)
    )
    shown = []  # the share of the true effect
    for seed in range(300):
        made = allocation(replace(true, plan=true.plan.model_copy(update={"seed": seed})))
        cluster = true.cluster if made.places is None else true.cluster[made.places]
        assert sorted(made.arm) == sorted(true.arm)
        assert len(set(zip(cluster, made.arm, strict=True))) == len(set(zip(true.cluster, true.arm, strict=True)))
        assert set(made.arm[cluster >= 0]) == set(true.arm[true.cluster >= 0])
        shown.append((true.arm[made.arm == 1] > 0).mean() - (true.arm[made.arm == 0] > 0).mean())
    assert abs(np.mean(shown)) < 3.5 * np.std(shown) / np.sqrt(len(shown))
    assert np.abs(shown).max() < 0.9


def test_therapists_show_no_effect_through_their_variance(tmp_path):
    table = trial(group=CLUSTERS["therapists in one arm"][1])
    analysis = ANCOVA | {"method": "linear_mixed", "random": {"cluster": 1}}
    results = blind(tmp_path, table, {"cluster": "group", "clustered_arms": "active"}, analyses={"main": analysis})
    (difference,) = pick(results.estimates, quantity="difference", given={})
    assert abs(difference.estimate) < EFFECT / 4
    assert all(row.estimate < 0.2 for row in pick(results.estimates, quantity="intracluster_correlation"))


COVARIATES = {
    "received": lambda code, rng: np.where(code > 0, "drug", "none"),
    "received by most": lambda code, rng: (rng.random(PEOPLE) < np.where(code > 0, 0.7, 0.2)).astype(int),
    "a dose": lambda code, rng: rng.normal(size=PEOPLE) + 1.5 * (code > 0),
    "a dose that varies": lambda code, rng: rng.exponential(size=PEOPLE) * (code > 0),
}


@pytest.mark.parametrize("arms", [("control", "active"), ("control", "low", "high")])
@pytest.mark.parametrize("case", COVARIATES)
def test_no_covariate_shows_the_effect(tmp_path, arms, case):
    results = blind(
        tmp_path, trial(arms, x=COVARIATES[case]), analyses={"main": ANCOVA | {"fixed": "arm + x", "at": "post"}}
    )
    (test,) = pick(results.estimates, quantity="joint_test", given={"term": "x"})
    assert test.p > 0.001


def test_a_mediator_that_is_an_outcome_shows_no_effect(tmp_path):
    table = trial(m=COVARIATES["a dose"])
    analyses = {"main": ANCOVA | {"fixed": "baseline + arm + m"}, "own": ANCOVA | {"outcome": "m", "fixed": "arm"}}
    results = blind(tmp_path, table, outcomes={"y": {}, "m": {"visits": "post"}}, analyses=analyses)
    (test,) = pick(results.estimates, quantity="joint_test", given={"term": "m"})
    assert test.p > 0.001


def test_a_population_chosen_by_another_outcome_holds_the_true_arms_alike(tmp_path):
    table = trial(m=COVARIATES["received by most"])
    own = ANCOVA | {"outcome": "m", "fixed": "arm"}
    sections = {"outcomes": {"y": {}, "m": {"visits": "post"}}, "populations": {"some": {"where": "any(m == 1)"}}}
    results = blind(tmp_path, table, analyses={"main": ANCOVA | {"population": "some"}, "own": own}, **sections)
    means = [row.estimate for row in pick(results.estimates, analysis="main", quantity="mean", given={})]
    assert np.mean(means) == pytest.approx(EFFECT / 2, abs=1)  # in the true population it is near 7.8


def test_a_baseline_covariate_is_left_as_it_is(tmp_path):
    table = trial(effect=0, x=lambda code, rng: rng.normal(size=PEOPLE))
    results = blind(
        tmp_path,
        table.assign(y=table["y"] + table["x"]),
        analyses={"main": ANCOVA | {"fixed": "arm + x", "at": "post"}},
    )
    (test,) = pick(results.estimates, quantity="joint_test", given={"term": "x"})
    assert test.p < 1e-10


def test_the_notices_do_not_depend_on_the_effect(tmp_path):
    def notices(effect):
        table = trial(effect=effect, x=lambda code, rng: rng.normal(size=PEOPLE) + effect * code)
        analyses = {"main": ANCOVA | {"fixed": "baseline + arm + x", "population": "high"}}
        results = blind(tmp_path, table, populations={"high": {"where": "at(y, 'post') > 1"}}, analyses=analyses)
        return [notice.message for notice in results.findings.notices if notice.stage == "blind"]

    assert notices(EFFECT) == notices(0)


def test_factors_and_contrasts_lose_their_names(tmp_path):
    arms = ["control", "zinc", "yoga", "zinc_yoga"]
    design = {"arms": arms, "factors": {"zinc": arms[1::2], "yoga": arms[2:]}}
    hypothesis = {"type": "superiority", "contrast": ["zinc main effect", "zinc_or_yoga", "yoga"]}
    analysis = ANCOVA | {"contrasts": {"zinc_or_yoga": {"zinc": 1, "yoga": -1}}, "hypothesis": hypothesis}
    results = blind(tmp_path, trial(arms), design, analyses={"main": analysis})
    tested = [row.arm for row in pick(results.estimates, quantity="superiority")]
    assert tested == ["Factor 1 main effect", "Contrast 1", "Blind 3"]
    text = json.dumps(json.loads(results_json(results)))
    assert "zinc" not in text
    assert "yoga" not in text
