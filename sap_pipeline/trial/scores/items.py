"""Scales scored from items."""

import numpy as np

from sap_pipeline.errors import counted
from sap_pipeline.plan.outcomes.recipes import Items
from sap_pipeline.results.findings import Findings, Notice, Removal
from sap_pipeline.stats.arrays import Floats, available_mean
from sap_pipeline.trial.levels import level_of_names
from sap_pipeline.trial.trial import Column, Trial


def recorded_answers(trial: Trial, items: Items) -> Floats:
    """(R or 1, n, T or 1, items)."""
    return np.stack(np.broadcast_arrays(*(trial.columns[name].values for name in items.columns)), axis=-1)


def item_scores(trial: Trial, items: Items) -> Floats:
    """The answers with reversed items mirrored."""
    answers = recorded_answers(trial, items)
    return np.where(np.isin(items.columns, items.reversed), sum(items.range or ()) - answers, answers)


def answers_at(trial: Trial, name: str, visit: str) -> Floats:
    """An outcome's item scores (n, items) at one visit, less those that an estimand set aside."""
    items, position = trial.plan.outcomes[name].items, trial.visits.index(visit)
    assert items is not None
    answers = item_scores(trial, items)[0]
    own = answers[:, position if level_of_names(trial, items.columns) == "visit" else 0]
    return own if trial.estimand is None else np.where(trial.estimand.removed[:, position, None], np.nan, own)


def score(trial: Trial, name: str) -> tuple[Column, Findings]:
    items = trial.plan.outcomes[name].items
    assert items is not None
    answers, size = item_scores(trial, items), len(items.columns)
    absent = np.isnan(answers).sum(axis=-1)
    values = available_mean(answers)
    if items.score == "sum":
        values = np.where(absent == 0, answers.sum(axis=-1), values * size)

    findings, level = Findings(), level_of_names(trial, items.columns)
    planned = np.isin(trial.visits, trial.plan.visits_of(name)) if level == "visit" else np.True_
    if (lost := (absent[0] > items.max_missing) & (absent[0] < size) & planned).any():
        reason = f"Not scored: more than {counted(items.max_missing, 'item')} missing"
        findings += Findings(removals=(Removal("score", reason, "values", trial.by_arm(lost), outcome=name),))
    if prorated := int(((absent[0] > 0) & (absent[0] <= items.max_missing) & planned).sum()):
        message = f"In {counted(prorated, 'score')}, missing items took the mean of the person's other items."
        findings += Findings(notices=(Notice("note", "score", message, outcome=name),))
    return Column(np.where(absent > items.max_missing, np.nan, values), level=level), findings
