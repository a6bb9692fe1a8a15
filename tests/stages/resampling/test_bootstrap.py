import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sap_pipeline
from sap_pipeline import PlanError, load_plan
from sap_pipeline.modelling.fit import Analysed, Task
from sap_pipeline.pipeline import load_trial
from sap_pipeline.runtime.progress import Progress
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.fit import draw
from sap_pipeline.stages.resampling import resample
from sap_pipeline.stages.resampling.resample import resampler_of, units_of
from sap_pipeline.stats.inference.resampling import bootstrap_counts
from tests.real_trials import blues
from tests.support import row, run_plan, sap, simulated_trial, write_plan

EXPECTED = json.loads((Path(__file__).parents[2] / "reference" / "bootstrap.json").read_text())
MIXED = {"method": "linear_mixed", "outcome": "y", "fixed": "arm * visit", "random": {"participant": 1}}
BCA = {"bootstrap": {"samples": 500, "interval": "bca"}}
OUTCOMES = {
    "y": {"better": "lower"},
    "events": {"type": "count", "derive": "round(exp(y / 9) / 4)"},
    "improved": {"reliable_change": {"of": "y", "reliability": 0.8}},
}
MODELS = {
    "intercept": MIXED,
    "slopes": MIXED | {"fixed": "arm * time + age + sex", "random": {"participant": "1 + time"}},
    "unstructured": MIXED | {"fixed": "baseline + arm * visit", "random": {}, "residual": "unstructured"},
    "clusters": MIXED | {"random": {"participant": 1, "cluster": 1}, "standardise_by": "pooled_baseline_sd"},
    "ancova": {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "transform": "log"},
    "summary": {"method": "summary_measure", "outcome": "y", "summary": "change"},
    "counts": MIXED | {"method": "generalised_mixed", "family": "negative_binomial", "outcome": "events"},
    "reliable_change": {"method": "proportions", "outcome": "improved"},
}


def fitted(folder, table, analysis):
    plan = load_plan(
        write_plan(folder, table, design={"cluster": "group"}, outcomes=OUTCOMES, analyses={"a": analysis})
    )
    trial, _ = load_trial(plan, None, Workers(jobs=1))
    task = Task(plan, "a", plan.analyses["a"], analysis["outcome"])
    return Analysed(task, trial, draw(task, trial), ())


def messages(results):
    return " ".join(notice.message for notice in results.findings.notices if notice.level == "attention")


@pytest.mark.parametrize("name", MODELS)
def test_fitting_by_counts_equals_refitting_copied_data_under_new_ids(name, tmp_path):
    table = simulated_trial()
    whole = fitted(tmp_path, table, MODELS[name])
    clustered = whole.task.spec.clustered
    units = units_of(whole.trial, clustered, within_arms=False)
    counts = bootstrap_counts(np.random.default_rng(2), units.strata, 2)
    ours = resampler_of(whole, units, rescored=True).refit(counts, np.arange(2))
    for number, drawn in enumerate(counts):
        copies = table.id.map(dict(zip(whole.trial.ids, drawn[units.of_person], strict=True)))
        copied = pd.concat(
            table.assign(id=table.id + f"-{copy}", group=table.group + f"-{copy}" * clustered)[copies > copy]
            for copy in range(int(copies.max()))
        )
        theirs = fitted(tmp_path, copied, MODELS[name]).draws
        # The clusters' number and sizes describe the trial, and no resample.
        estimates = {k: s.estimate[number] for k, s in ours.series.items() if k.arm and "cluster" not in k.quantity}
        assert len(estimates) > 8
        expected = {key: theirs.series[key].estimate[0] for key in estimates}
        assert estimates == pytest.approx(expected, 1e-5, 1e-6, nan_ok=True)  # a ratio with no events has no value


@pytest.mark.parametrize(("quantity", "keys"), [("d_between", {}), ("d_within", {"arms": "BtheB", "fixed": "visit"})])
def test_effect_sizes_agree_with_boot_and_lme4(quantity, keys, tmp_path):
    table, design = blues()
    analysis = MIXED | keys | {"bootstrap": {"interval": "bca"}}
    results, expected = run_plan(tmp_path, table, design=design, analyses={"a": analysis}), EXPECTED[quantity]
    found, about = row(results, quantity, "BtheB", "8m"), {"given": {"of": quantity}}
    assert (found.estimate, found.interval) == (pytest.approx(expected["estimate"], rel=1e-5), "BCa bootstrap")
    skew = row(results, "bootstrap_acceleration", "BtheB", "8m", **about).estimate
    assert skew == pytest.approx(expected["acceleration"], abs=1e-5)
    # Monte Carlo error, from 2,000 samples against 5,000: about 2% of the SE for the SE, and 8% of it for a limit.
    assert row(results, "bootstrap_se", "BtheB", "8m", **about).estimate == pytest.approx(expected["se"], rel=0.06)
    assert (found.lower, found.upper) == pytest.approx((expected["lower"], expected["upper"]), abs=expected["se"] / 4)
    assert (row(results, "bootstrap_samples").estimate, row(results, "bootstrap_failed").estimate) == (5000, 0)
    assert row(results, "change", "BtheB", "8m").interval is None


def test_neither_other_analyses_nor_cores_change_the_limits(tmp_path):
    alone = run_plan(tmp_path, simulated_trial(), analyses={"a": MIXED | BCA})
    both = sap_pipeline.run(write_plan(tmp_path, analyses={"b": MIXED | BCA, "a": MIXED | BCA}), jobs=2)
    assert row(alone, "d_between", "active", "late") == row(both, "d_between", "active", "late", analysis="a")
    reseeded = run_plan(tmp_path, seed=9, analyses={"a": MIXED | BCA})
    assert row(reseeded, "d_between", "active", "late").lower != row(alone, "d_between", "active", "late").lower


def test_a_ratios_limits_are_those_of_a_plain_bootstrap(tmp_path):
    table = simulated_trial(100, missing=0)
    results = run_plan(tmp_path, table, analyses={"a": MODELS["ancova"] | {"bootstrap": {"samples": 2000}}})
    logs = np.log(table.pivot(index="id", columns="visit", values="y"))
    design, response = np.c_[np.ones(100), logs.pre, np.arange(100) % 2], logs.post.to_numpy()
    drawn = np.random.default_rng(1).integers(100, size=(2000, 100))
    plain = np.exp([np.linalg.lstsq(design[people], response[people])[0][2] for people in drawn])
    found = row(results, "ratio", "active", "post")
    assert found.interval == "percentile bootstrap"
    assert [found.lower, found.upper] == pytest.approx(np.quantile(plain, [0.025, 0.975]), abs=plain.std() / 4)


def imputed(folder, imputation, settings):
    """The ANCOVA of a trial with 40% missing, with pooled limits and with bootstrap ones."""
    visits = {"pre": 0, "post": 8}
    pooled = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "imputation": "filled"}
    analyses = {"pooled": pooled, "resampled": pooled | {"bootstrap": {"quantities": "difference"} | settings}}
    table = simulated_trial(160, missing=0.4, visits=visits)
    results = run_plan(folder, table, design={"visits": visits}, imputations={"filled": imputation}, analyses=analyses)
    se = row(results, "bootstrap_se", "active", "post", given={"of": "difference"}).estimate
    return results, se, *(row(results, "difference", "active", "post", analysis=name) for name in analyses)


def test_samples_shared_among_imputations_have_rubins_variance(tmp_path):
    results, se, pooled, resampled = imputed(tmp_path, {"method": "chained", "m": 100}, {"interval": "bca"})
    assert pooled.fmi > 0.3  # so the variance within imputations alone would fall well short
    assert se == pytest.approx(pooled.se, rel=0.05)
    assert (resampled.estimate, resampled.interval) == (pooled.estimate, "percentile bootstrap")
    assert "BCa is not offered for imputed data" in messages(results)


@pytest.mark.parametrize(
    ("imputation", "settings"),
    [({"method": "chained", "m": 50, "iterations": 1}, {"reimpute": 10}), ({"method": "conditional_mean"}, {})],
)
def test_samples_imputed_anew_have_the_pooled_variance(imputation, settings, tmp_path):
    results, se, pooled, _ = imputed(tmp_path, imputation, {"samples": 100} | settings)
    assert se == pytest.approx(pooled.se, rel=0.2)  # three Monte Carlo errors
    assert row(results, "bootstrap_failed").estimate == 0


def test_clusters_are_drawn_whole_and_within_arms(tmp_path):
    trial = fitted(tmp_path, simulated_trial(), MODELS["clusters"]).trial
    trial = replace(trial, cluster=np.where(np.arange(trial.size) < 2, -1, trial.cluster))
    units = units_of(trial, clusters=True, within_arms=True)
    assert len(units.clusters) == 12 and sorted(np.bincount(units.strata)) == [1, 1, 6, 6]
    assert (units.clusters[units.of_person[2:]] == trial.cluster[2:]).all()


def test_cluster_resampling_widens_limits_and_warns_of_few_clusters(tmp_path):
    analyses = {
        unit: MODELS["summary"] | {"summary": "value", "bootstrap": {"resample": unit, "quantities": "difference"}}
        for unit in ("participants", "clusters")
    }
    results = run_plan(tmp_path, simulated_trial(240, group_sd=6), design={"cluster": "group"}, analyses=analyses)
    people, clusters = (row(results, "difference", "active", "post", analysis=name) for name in analyses)
    assert clusters.upper - clusters.lower > 2 * (people.upper - people.lower)
    assert "draws from 12 clusters" in messages(results)


def test_undefined_bca_and_failed_samples_are_counted_and_labelled(tmp_path):
    table = simulated_trial(missing=0)
    table = table[(table.visit != "late") | (table.arm == "control") | table.id.isin(["P001", "P003"])]
    analysis = MODELS["summary"] | BCA  # Welch's test needs two people, and only two are left at 'late'.
    plan = write_plan(tmp_path, table, analyses={"a": analysis})
    results = sap_pipeline.run(plan, jobs=1)
    late = row(results, "d_between", "active", "late")
    assert late.interval == "percentile bootstrap" and late.note.startswith("BCa is undefined")
    assert row(results, "d_between", "active", "post").interval == "BCa bootstrap"
    lost = row(results, "bootstrap_failed", "active", "late", given={"of": "d_between"}).estimate
    assert lost / 500 == pytest.approx((58 / 60) ** 60 + 2 * (58 / 60) ** 59, abs=0.07)

    assert sap("run", plan, "--out", tmp_path / "out").exit_code == 0
    text = (tmp_path / "out" / "report.md").read_text(encoding="utf-8")
    assert "BCa is undefined for 2 of 9 estimates" in text
    assert any("Percentile bootstrap" in line and f"{lost:.0f}" in line for line in text.splitlines())


def test_samples_whose_model_cannot_be_fitted_are_counted(tmp_path):
    table = simulated_trial(8, missing=0)
    analysis = MIXED | {
        "random": {},
        "residual": "unstructured",
        "visits": ["pre", "post"],
        "bootstrap": {"samples": 500},
    }
    results = run_plan(tmp_path, table, analyses={"a": analysis})
    failed = row(results, "bootstrap_failed").estimate
    assert failed > 5 and f"{failed:.0f} of 500 bootstrap samples failed" in messages(results)


def test_a_contrast_that_the_formula_fixes_at_zero_is_not_resampled(tmp_path):
    results = run_plan(tmp_path, simulated_trial(), analyses={"a": MIXED | BCA | {"fixed": "arm + visit"}})
    assert row(results, "d_between", "active", "late").interval is None
    assert row(results, "d_within", "active", "late").interval == "BCa bootstrap"
    assert "undefined" not in messages(results)


def test_a_long_jackknife_is_announced(tmp_path, monkeypatch):
    monkeypatch.setattr(resample, "_LONG_WAIT", -1)
    said, progress = [], Progress()
    progress.say = said.append
    whole = fitted(tmp_path, simulated_trial(), MIXED)
    resampler_of(whole, units_of(whole.trial, False, False), False).jackknife(Workers(jobs=1, progress=progress))
    assert "The jackknife of 60 fits" in said[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"reimpute": 2}, "no imputation"),
        ({"quantities": "d_betwen"}, "Did you mean 'd_between'"),
        ({"resample": "clusters"}, "names no cluster"),
    ],
)
def test_faults_are_found_at_load(settings, message, tmp_path):
    with pytest.raises(PlanError, match=message):
        load_plan(write_plan(tmp_path, analyses={"a": MIXED | {"bootstrap": settings}}))


def test_one_estimate_has_one_pair_of_limits(tmp_path):
    analyses = {"first": MIXED | BCA, "second": MIXED | BCA | {"df": "normal"}}
    results = run_plan(tmp_path, simulated_trial(), analyses=analyses)
    first, second = (row(results, "d_between", "active", "late", analysis=name) for name in analyses)
    assert (first.lower, first.upper) == pytest.approx((second.lower, second.upper))


def test_one_arms_change_in_odds_gets_the_limits(tmp_path):
    analysis = MIXED | {"method": "generalised_mixed", "family": "binomial", "fixed": "visit", "arms": "active"}
    table = simulated_trial(160).assign(y=lambda table: (table.y > 27).astype(float).where(table.y.notna()))
    analyses = {"main": analysis | {"bootstrap": {"samples": 100}}}
    results = run_plan(tmp_path, table, outcomes={"y": {"type": "binary"}}, analyses=analyses)
    assert row(results, "change_odds_ratio", "active", "post").interval == "percentile bootstrap"
