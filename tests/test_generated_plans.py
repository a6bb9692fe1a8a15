"""A quick sample of generated plans. `make calibration` runs a long one."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.calibration.generated import rules
from benchmarks.calibration.generated.analyses import RECIPES
from benchmarks.calibration.generated.case import Case
from benchmarks.calibration.generated.chance import Blind, blind_run, rejections
from benchmarks.calibration.generated.data import ARMS, SCHEDULES, Design, simulated
from benchmarks.calibration.generated.plans import KEYS_OF, generate
from benchmarks.calibration.generated.soundness import coherent_rows, reportable
from benchmarks.calibration.generated.survey import ALL_RULES, survey_of
from sap_pipeline.commands import run
from sap_pipeline.modelling.inference import pooling
from sap_pipeline.stages import datasets

ROUNDS = 2  # plans for each method


def test_every_method_has_a_recipe():
    assert RECIPES.keys() == KEYS_OF.keys()


@pytest.mark.parametrize("seed", range(ROUNDS * len(KEYS_OF)), ids=lambda seed: list(KEYS_OF)[seed % len(KEYS_OF)])
def test_a_generated_plan_keeps_the_rules(seed):
    """The rules take turns, so that the sample stays quick."""
    survey = survey_of(seed, (coherent_rows, *ALL_RULES[1:][seed % 7 :: 7]))
    assert not survey.faults, generate(seed).written


def test_a_generated_report_can_be_drawn():
    assert not list(reportable(ancova(), draw=True))


def ancova(**keys):
    design = Design(60, ARMS[:2], SCHEDULES[1], None, gaps_at_baseline=False)
    written = {"format": 1, "data": {"trial": {"file": "trial.csv"}}, "design": design.keys()}
    case = Case(1, design, written, simulated(design, 1)).with_keys(outcomes={"score": {"better": "lower"}})
    return case.with_analysis(method="ancova", outcome="score", fixed="baseline + arm", **keys)


def imputed():
    return ancova(imputation="filled").with_keys(imputations={"filled": {"method": "chained", "m": 3, "iterations": 1}})


def hypothetical():
    estimands = {"target": {"events": {"stop": {"strategy": "hypothetical"}}}}
    return ancova(estimand="target").with_keys(events={"stop": {"time_column": "stop_time"}}, estimands=estimands)


def ignoring_events(trial, name, events, population, apply=datasets.apply_estimand):
    return apply(trial, name, {event: np.zeros_like(after) for event, after in events.items()}, population)


def halving_variances(estimates, variances, df, rubin=pooling.rubin):
    return rubin(estimates, variances / 2, df)


@pytest.mark.parametrize(
    ("rule", "case", "planted"),
    [
        (rules.nothing_to_impute, imputed, (pooling, "rubin", halving_variances)),
        (rules.values_set_aside, hypothetical, (datasets, "apply_estimand", ignoring_events)),
        (rules.composite_as_typed, hypothetical, (datasets, "apply_estimand", ignoring_events)),
        (rules.post_hoc_analysis, imputed, (run, "as_locked", lambda plan: plan)),
    ],
)
def test_a_rule_finds_a_planted_fault(monkeypatch, rule, case, planted):
    assert not list(rule(case()))
    monkeypatch.setattr(*planted)
    assert list(rule(case()))


def test_no_effect_is_seldom_taken_for_one_unless_limits_are_too_narrow(monkeypatch):
    share, faults = rejections(ancova(), 10)
    assert share.of == 10 and not faults
    monkeypatch.setattr(pooling, "critical_value", lambda level, df: 0.1)
    assert rejections(ancova(), 3)[1]


@pytest.mark.parametrize(("blind", "faults"), [(True, 0), (False, 1)])
def test_a_large_effect_shows_only_if_the_run_is_not_blind(blind, faults):
    found = sum((blind_run(replace(ancova(), seed=seed), blind) for seed in range(0, 36, 3)), Blind())
    assert found.favourable.of == 12 and len(list(found.faults())) == faults
