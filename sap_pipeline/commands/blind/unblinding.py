"""Columns that would give the true arms away in a blind run, and what takes their place.

A note names a column only for a reason of design. To say that its values go with the arm could be the leak.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sap_pipeline.commands.blind.association import goes_with_arm, one_arm_share, tells_arm
from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.needs import computed_from
from sap_pipeline.plan.model import Plan
from sap_pipeline.runtime.seeds import stream
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.trial.trial import Column, Trial

_RULE = (
    "Any covariate or condition that goes with the true arms is shuffled among people, so its results may be chance "
    "too. To say which would show an effect."
)


def without_unblinding(trial: Trial) -> tuple[dict[str, Column], list[str]]:
    """The trial's columns, and notes on what was replaced."""
    plan = trial.plan
    columns, notes = _without_one_arm_measures(trial)
    mediators = _mediators(plan)
    to_shuffle = [own for own in mediators.values() if own]
    to_shuffle += [_with_companions(plan, name) for name in _telltale_columns(replace(trial, columns=columns))]
    for group in _merged(to_shuffle):
        names = sorted(group & set(columns) - {plan.design.arm})
        if names:
            blocks = [columns[name].values[0] for name in names]
            rows = dealt(np.hstack(blocks), stream(plan.seed, "blind", "column", names[0]))
            ends = np.cumsum([block.shape[1] for block in blocks])[:-1]
            for name, values in zip(names, np.split(rows, ends, axis=1), strict=True):
                columns[name] = replace(columns[name], values=values[None])
    if mediators:
        notes.append(
            f"Outcomes after baseline that serve as covariates are shuffled among people: {listed(mediators)}."
        )
    return columns, [*notes, _RULE]


def dealt(rows: Floats, rng: np.random.Generator) -> Floats:
    """Rows (n, T) in a random order that does not depend on the order they had."""
    return np.asarray(rng.permutation(rows[np.lexsort(rows.T)]))


def _without_one_arm_measures(trial: Trial) -> tuple[dict[str, Column], list[str]]:
    plan, columns = trial.plan, dict(trial.columns)
    # An arm without a date of death has had no deaths, and lacks no measure.
    events = columns_of(plan, (name for name, outcome in plan.outcomes.items() if not outcome.kind.by_visit))
    invented: dict[str, list[str]] = {}  # by the visits concerned
    for name, column in trial.columns.items():
        values, rng = column.values[0].copy(), stream(plan.seed, "blind", "column", name)
        shares = {visit: share for visit, own in enumerate(values.T) if (share := one_arm_share(trial, own))}
        if not shares or name in events:
            continue
        # Each distinct value is as likely as another, so that only their range is kept.
        choices = np.unique(values[~np.isnan(values)])
        for visit, share in shares.items():
            # Drawn alike for all columns, so that the items of a scale are missing together.
            present = stream(plan.seed, "blind", "present", visit).random(trial.size) < share
            values[:, visit] = np.where(present, rng.choice(choices, trial.size), np.nan)
        where = (
            f" at {listed(trial.visits[visit] for visit in shares)}"
            if column.by_visit and plan.design.has_visits
            else ""
        )
        invented.setdefault(where, []).append(name)
        columns[name] = replace(column, values=values[None])
    return columns, [
        f"An arm has no values of {listed(names)}{where}, so random ones replace them in every arm."
        for where, names in invented.items()
    ]


def _mediators(plan: Plan) -> dict[str, set[str]]:
    """Outcomes after baseline that an analysis of another outcome takes as covariates, each with its columns.

    They are shuffled whatever their values, since to leave one as it is would show that it has no effect.
    """
    found: dict[str, set[str]] = {}
    for needs in (spec.needs(plan) for spec in plan.analyses.values()):
        own = columns_of(plan, needs.outcomes)
        for name in needs.covariates:
            if name in plan.outcomes and plan.follow_up_visits(name) and (columns := columns_of(plan, [name]) - own):
                found[name] = found.get(name, set()) | columns
    return found


def _telltale_columns(trial: Trial) -> list[str]:
    """Those that go with the arm. An analysed outcome is not judged by its values, which an effect would part."""
    plan = trial.plan
    responses = _responses(plan)
    covariates = {name for spec in plan.analyses.values() for name in spec.covariates if name not in plan.outcomes}
    # The input of a derived outcome may be a measure, or the treatment received that a cost is computed from.
    measures = {name for name, use, path in plan.needs.columns if path[0] == "outcomes" and use != "covariate"}
    measures |= columns_of(plan, (name for name, outcome in plan.outcomes.items() if not outcome.kind.by_visit))

    def telltale(name: str, column: Column) -> bool:
        if name not in responses or name in covariates:
            return any(goes_with_arm(trial, own, column.levels is not None) for own in column.values[0].T)
        return name not in measures and any(tells_arm(trial, own) for own in column.values[0].T)

    return [name for name, column in trial.columns.items() if name != plan.design.arm and telltale(name, column)]


def _responses(plan: Plan) -> set[str]:
    return columns_of(plan, (name for spec in plan.analyses.values() for name in spec.outcomes_used))


def _with_companions(plan: Plan, name: str) -> set[str]:
    """A column with those that make up an outcome together with it, such as a scale's other items."""
    outcomes = (columns_of(plan, [outcome]) for outcome in plan.outcomes)
    return {name} | set[str]().union(*(own for own in outcomes if name in own)) - _responses(plan)


def columns_of(plan: Plan, outcomes: Iterable[str]) -> set[str]:
    """The columns that these outcomes read, themselves or through other outcomes."""
    names = set(computed_from(plan, outcomes))
    return {column for column, _, path in plan.needs.columns if path[0] == "outcomes" and path[1] in names}


def _merged(groups: Iterable[set[str]]) -> list[set[str]]:
    """With those that overlap joined."""
    merged: list[set[str]] = []
    for group in groups:
        touching = [other for other in merged if other & group]
        merged = [other for other in merged if other not in touching] + [group.union(*touching)]
    return merged
