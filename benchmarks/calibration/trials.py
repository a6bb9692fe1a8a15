"""Simulate a scenario's trials one by one, and give each to the stages that `sap run` uses."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.calibration import event_times
from benchmarks.calibration.scenarios import MEANS, SCENARIOS, VISITS, Scenario
from sap_pipeline.commands.power.trials import World
from sap_pipeline.loader import build_plan
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.power.truth import Truth
from sap_pipeline.plan.text.source import Source
from sap_pipeline.results.estimates import FLOW, Estimate, first
from sap_pipeline.results.findings import Findings
from sap_pipeline.runtime.seeds import stream
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.analysis.analyse import analyse
from sap_pipeline.stages.datasets import Datasets
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.trial.trial import Trial


def plan_of(scenario: Scenario) -> Plan:
    design = {"control": "control", "arms": list(MEANS), "cluster": "group", "visits": VISITS, "baseline": "pre"}
    timed = {"t": event_times.OUTCOME} if scenario.follow else {}
    written = {
        "format": 1,
        "design": design | {"clustered_arms": list(scenario.clustered_arms)},
        "outcomes": {"y": scenario.outcome} | {name: {} for name in scenario.other_scales} | timed,
        "imputations": {"filled": scenario.imputation} if scenario.imputation else {},
        "analyses": {"main": scenario.analysis | ({"outcome": "t"} if timed else {"outcome": "y", "at": "post"})},
    }
    return build_plan(written, Source(Path("calibration"), ""), [])


def simulated(name: str, numbers: range) -> Iterator[Trial]:
    scenario = SCENARIOS[name]
    plan = plan_of(scenario)
    truth = Truth(participants=scenario.participants, allocation="equal", means=MEANS, **scenario.truth)
    world = World(plan, plan.analyses["main"], "y", truth)
    for number in numbers:
        rng = stream(1, "calibration", name, number)
        trial = world.simulate(1, rng)
        if scenario.observe:
            values = trial.outcomes["y"].values
            trial = trial.with_outcome("y", scenario.observe(np.nan_to_num(values), rng) + 0 * values)
        for scale in scenario.other_scales:
            values = trial.outcomes["y"].values
            trial = trial.with_outcome(scale, rng.normal(values + rng.normal(size=(trial.size, 1)), 0.6))
        yield scenario.follow(trial, rng) if scenario.follow else trial


def limits_of(name: str, numbers: range, analysed_as: Scenario | None = None) -> Floats:
    """(trials, 2, 3): the lower limit, estimate and upper limit of the sham and the active arm, or NaN."""
    scenario, workers = analysed_as or SCENARIOS[name], Workers(jobs=1)
    plan = plan_of(scenario)
    found = np.full((len(numbers), 2, 3), np.nan)
    for index, trial in enumerate(simulated(name, numbers)):
        # Each trial has its own seed for its imputations and resamples.
        seeded = replace(trial, plan=plan.model_copy(update={"seed": numbers[index]}))
        sizes = trial.by_arm(np.ones(trial.size))
        randomised = tuple(Estimate(FLOW, None, "randomised", arm, estimate=size) for arm, size in sizes.items())
        findings = analyse(Datasets(seeded, {}, workers), workers, Findings(randomised))
        for a, arm in enumerate(("sham", "active")):
            row = first(
                findings.estimates,
                quantity=scenario.quantity,
                arm=arm,
                visit=None if scenario.follow else "post",
                given={},
            )
            if row is not None and not findings.records[0].failure:
                found[index, a] = np.array([row.lower, row.estimate, row.upper], float)
    return found
