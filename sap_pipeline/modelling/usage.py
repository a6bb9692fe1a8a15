"""Count who and what an analysis used, and who it left out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from sap_pipeline.errors import listed
from sap_pipeline.modelling.fit import Key, Series, Task
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.findings import Findings, Removal
from sap_pipeline.stats.arrays import Bools
from sap_pipeline.trial.trial import Trial

# The `given` of the numbers analysed by randomised arm, where a method counts people under another.
AS_RANDOMISED = (("arms", "as randomised"),)


def present_arms(trial: Trial) -> dict[str, int]:
    """The arms that have participants, with their codes."""
    return {trial.arms[code]: int(code) for code in np.unique(trial.arm)}


def usage_series(trial: Trial, used: Bools) -> dict[Key, Series]:
    """From the cells (R or 1, n, T) that were analysed."""
    people = used.any(axis=2) * trial.weights
    series = {
        Key("participants"): Series(people.sum(axis=1)),
        Key("observations"): Series((used.sum(axis=2) * trial.weights).sum(axis=1)),
    }
    for arm, code in present_arms(trial).items():
        series[Key("participants", arm)] = Series(people[:, trial.arm == code].sum(axis=1))
    return series


def left_out(task: Task[Analysis], trial: Trial, present: Bools, gaps: Mapping[str, Bools]) -> Findings:
    """Each person and value counts once, under its first reason.

    `present` (n, T) marks the outcome's values, and `gaps` where each needed variable is missing.
    """
    removals = []

    def count(reason: str, unit: Literal["participants", "values"], flags: Bools | np.bool_) -> None:
        if flags.any():
            removals.append(Removal("fit", reason, unit, trial.by_arm(np.asarray(flags)), task.name, task.subject))

    findings = _absent_arms(task, trial)
    count(
        "No value" + trial.plan.design.if_visits(" at the analysed visits", " of the outcome"),
        "participants",
        ~present.any(axis=1),
    )
    for name, gap in gaps.items():
        left = present & ~gap
        count(f"Missing {name}", "participants", present.any(axis=1) & ~left.any(axis=1))
        count(f"Missing {name}", "values", present & gap)
        before, after = trial.by_arm(present), trial.by_arm(left)
        if emptied := [task.plan.design.label(arm) for arm in trial.arms if before[arm] and not after[arm]]:
            findings += task.notice(f"Nobody in {listed(emptied)} is analysed, because all lack {name}.", True)
        present = left
    return findings + Findings(removals=tuple(removals))


def people_left_out(task: Task[Analysis], trial: Trial, present: Bools, gaps: Mapping[str, Bools]) -> Findings:
    """As `left_out`, for a method that counts no single values."""
    found = left_out(task, trial, present, gaps)
    return replace(found, removals=tuple(each for each in found.removals if each.unit == "participants"))


def _absent_arms(task: Task[Analysis], trial: Trial) -> Findings:
    """A population that loses a whole arm, without saying so, has lost its comparison."""
    design, population = task.plan.design, task.plan.populations.get(task.spec.population or "")
    present = present_arms(trial)
    absent = [arm for arm in task.spec.arms or trial.arms if arm not in present]
    if not absent or (population and population.where and {"arm", design.arm} & set(population.where.names)):
        return Findings()
    message = f"Nobody in {listed([design.label(arm) for arm in absent])} is left to analyse."
    if population and population.where:
        message += f' To keep a whole arm in the population, write: arm == "{absent[0]}" or ({population.where})'
    return task.notice(message, attention=True)
