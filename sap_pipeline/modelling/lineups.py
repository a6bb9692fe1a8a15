"""Lineups for normality: a fit's residuals or predicted effects, hidden among those of decoys (Buja and others 2009).

Each decoy is drawn from the fitted model and refitted, so it shows the same shrinkage as the real panel.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from sap_pipeline.modelling.fit import Key, Task
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.findings import Findings
from sap_pipeline.results.lineups import Lineup, LineupAnswer
from sap_pipeline.stats.arrays import Floats, divide
from sap_pipeline.trial.trial import Trial

DECOYS = 19
DECOYS_DRAWN = DECOYS + 6  # in case some do not converge
TOO_FEW_DECOYS = "There are no lineups: too few of their decoys could be fitted."
_MOST_POINTS = 80  # evenly spaced on the normal scale, so the tails keep every point
_ZERO_SHARE = 1e-6  # of the total variance


def one_data_set(task: Task[Analysis], trial: Trial, rng: np.random.Generator) -> tuple[Trial, Findings]:
    """What diagnostic plots show: an imputed data set chosen at random, with its number, or else the observed data."""
    chosen = int(rng.integers(trial.replicates))
    if trial.pooling != "rubin":
        return trial.observed or trial, Findings()
    return trial.take(slice(chosen, chosen + 1)), Findings((task.row(Key("imputation_shown"), chosen + 1),))


def subjects(residuals: Floats, participant: Floats, cluster: Floats) -> dict[str, Floats]:
    """What lineups can show, each (R, values), from residuals (R, N) and each level's effects (R, units, order)."""
    found = {"residuals": residuals}
    for level, effects in (("participant", participant), ("cluster", cluster)):
        for k, name in enumerate(("intercepts", "slopes")[: effects.shape[2]]):
            found[f"{level} {name}"] = effects[:, :, k]
    return found


def lineups(
    task: Task[Analysis],
    real: Mapping[str, Floats],
    decoys: Mapping[str, Floats],
    shares: Mapping[str, Floats],
    rng: np.random.Generator,
) -> Findings:
    """One for each of the `subjects`. `shares` are those of the real fit's random terms."""
    figures, answers = [], []
    for subject, values in real.items():
        level, _, effect = subject.partition(" ")
        share = shares.get(level + "_slope" * (effect == "slopes"), np.ones(1))
        if share[0] < _ZERO_SHARE or values.shape[1] < 4:
            continue  # predictions of a variance at zero have no distribution to judge
        position = int(rng.integers(DECOYS + 1))
        panels = np.insert(decoys[subject][:DECOYS], position, values[0], axis=0)
        figures.append(Lineup(task.name, task.outcome, subject, *_quantiles(panels)))
        answers.append(LineupAnswer(task.name, task.outcome, subject, position + 1))
    return Findings(figure_data=tuple(figures), lineup_answers=tuple(answers))


def _quantiles(panels: Floats) -> tuple[Floats, Floats]:
    size = panels.shape[1]
    normal = ndtri((np.arange(size) + 0.5) / size)
    spaced = np.searchsorted(normal, np.linspace(normal[0], normal[-1], _MOST_POINTS)).clip(max=size - 1)
    kept = np.arange(size) if size <= _MOST_POINTS else np.unique(spaced)
    centred = np.sort(panels - panels.mean(axis=1, keepdims=True), axis=1)
    return normal[kept], np.nan_to_num(divide(centred, panels.std(axis=1, keepdims=True)))[:, kept]
