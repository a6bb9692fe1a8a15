"""Columns that would give the true arms away in a blind run, and what takes their place."""

from dataclasses import replace

import numpy as np

from sap_pipeline.errors import listed
from sap_pipeline.runtime.seeds import stream
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.trial.trial import Column, Trial

_BY_CHANCE = 0.001  # an arm that lacks values less often than this by chance is taken to lack them by design
_STRAYS = 0.05  # of an arm may have a measure that is meant for the others
_ERRORS_LEFT = 0.25  # of those made by always guessing the largest arm
_RARE = 3  # values that fewer people share are counted as one


def without_unblinding(trial: Trial) -> tuple[dict[str, Column], list[str]]:
    """The trial's columns, and a note on each kind that was replaced."""
    plan, columns = trial.plan, dict(trial.columns)
    # Outcomes are never judged by their values: to say that one tells the arms apart would be the leak.
    measured = {name for name, use, path in plan.needs.columns if path[0] == "outcomes" and use != "covariate"}
    invented: dict[str, list[str]] = {}  # by the visits concerned
    shuffled = []
    for name, column in trial.columns.items():
        values, rng = column.values[0].copy(), stream(plan.seed, "blind", "column", name)
        shares = {visit: share for visit, own in enumerate(values.T) if (share := _one_arm_share(trial, own))}
        if shares:
            # Each distinct value is as likely as another, so that only their range is kept.
            choices = np.unique(values[~np.isnan(values)])
            for visit, share in shares.items():
                # Drawn alike for all columns, so that the items of a scale are missing together.
                present = stream(plan.seed, "blind", "present", visit).random(trial.size) < share
                values[:, visit] = np.where(present, rng.choice(choices, trial.size), np.nan)
            where = f" at {listed(trial.visits[visit] for visit in shares)}" if column.by_visit else ""
            invented.setdefault(where, []).append(name)
        elif name not in measured and name != plan.design.arm and any(_tells_arm(trial, own) for own in values.T):
            values = dealt(values, rng)
            shuffled.append(name)
        columns[name] = replace(column, values=values[None])
    notes = [
        f"An arm has no values of {listed(names)}{where}, so random ones replace them in every arm."
        for where, names in invented.items()
    ]
    if shuffled:
        notes.append(f"The arm could be told from {listed(shuffled)}, so the values were shuffled.")
    return columns, notes


def follows_arm(trial: Trial, chosen: Bools) -> bool:
    """Whether these people (n,) are all from some arms by design, or are nearly the same as an arm."""
    return bool(_one_arm_share(trial, np.where(chosen, 1.0, np.nan))) or _tells_arm(trial, chosen.astype(float))


def dealt(rows: Floats, rng: np.random.Generator) -> Floats:
    """Rows (n, T) in a random order that does not depend on the order they had."""
    return np.asarray(rng.permutation(rows[np.lexsort(rows.T)]))


def _one_arm_share(trial: Trial, values: Floats) -> float:
    """If some arm has none of these values (n,) by design, the share who have one in the other arms; else 0."""
    seen = ~np.isnan(values)
    shares = (trial.membership & seen).sum(axis=1) / np.maximum(trial.membership.sum(axis=1), 1)
    common = shares.max() >= 0.5
    covered = (shares > (_STRAYS if common else 0))[trial.arm]
    if covered.all() or not seen.any():
        return 0.0
    return float(seen[covered].mean()) if common or covered.mean() ** seen.sum() < _BY_CHANCE else 0.0


def _tells_arm(trial: Trial, values: Floats) -> bool:
    """Whether guessing each value's commonest arm is right for nearly everyone."""
    _, codes, sizes = np.unique(values, return_inverse=True, return_counts=True)
    table = np.zeros((len(sizes) + 1, len(trial.arms)))
    np.add.at(table, (np.where(sizes[codes] < _RARE, len(sizes), codes), trial.arm), 1)
    return bool(trial.size - table.max(axis=1).sum() <= _ERRORS_LEFT * (trial.size - table.sum(axis=0).max()))
