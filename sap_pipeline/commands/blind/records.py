"""Records that would give the true arms away in a blind run, and what takes their place.

Events counted by a random arm show only their totals. They can show more where a column of theirs stands for the arm,
or where they pick out people whose other outcomes are then compared.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sap_pipeline.commands.blind.association import one_arm_share, tells_arm
from sap_pipeline.commands.blind.conditions import SELECTING
from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.needs import counted_tables
from sap_pipeline.plan.language.expressions import Expression
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.tree import parts
from sap_pipeline.reading.cells import match
from sap_pipeline.runtime.seeds import stream
from sap_pipeline.trial.trial import Column, Records, Trial

_RULE = "Any column of a record that tells the true arm is replaced by random values."


def blinded_records(true: Trial) -> tuple[dict[str, Records], list[str]]:
    """The trial's records, and notes. A note names a table only for a reason that lies in the plan."""
    plan, found = true.plan, {}
    linked = sorted(set(_tables_that_pick_people(plan)))
    for table, records in true.records.items():
        events = true.by_record(table, ())
        columns = {
            name: _without_arm(events, column, stream(plan.seed, "blind", "records", table, name))
            for name, column in records.columns.items()
        }
        found[table] = replace(records, columns=columns)
        if table in linked:
            found[table] = _dealt(found[table], true.size, stream(plan.seed, "blind", "records", table))
    notes = [_RULE] if found else []
    if linked:
        notes.append(f"Records that select people or serve as covariates are shuffled among people: {listed(linked)}.")
    if as_treated := [f"'{path[1]}'" for _, _, path in plan.needs.columns if path[-1] == "treatment_received"]:
        notes.append(
            f"The treatment received is the true arm, so the random one takes its place in {listed(as_treated)}."
        )
    return found, notes


def _without_arm(events: Trial, column: Column, rng: np.random.Generator) -> Column:
    """`events` has the records in the place of people. Shuffling would not do: it keeps each true arm's total."""
    values, levels = column.values[0, :, 0], column.levels or ()
    if np.isnan(values).all():
        return column
    named = {match(label, events.arms) for label in levels}
    share = one_arm_share(events, values)
    if levels and None not in named:
        levels += tuple(arm for arm in events.arms if arm not in named)
        column, choices = replace(column, levels=levels), np.arange(len(levels), dtype=float)
    elif share or tells_arm(events, values):
        choices = np.unique(values[~np.isnan(values)])
    else:
        return column
    drawn = np.where(rng.random(events.size) < (share or 1), rng.choice(choices, events.size), np.nan)
    return replace(column, values=drawn[None, :, None])


def _tables_that_pick_people(plan: Plan) -> Iterator[str]:
    """Those who had an event may be mostly of one true arm, so their results could be that arm's."""
    yield from counted_tables(plan, (name for spec in plan.analyses.values() for name in spec.covariates))
    for path, part in parts(plan):
        if isinstance(part, Expression) and path[0] in SELECTING:
            yield from (*(str(call.value) for call in part.counts), *counted_tables(plan, part.names))


def _dealt(records: Records, size: int, rng: np.random.Generator) -> Records:
    """Each person's records go together to someone drawn at random, in a way that owes nothing to who had them."""
    totals = [np.nan_to_num(column.values[0, :, 0]) for column in records.columns.values()]
    contents = [np.bincount(records.person, values, size) for values in (*totals, np.ones(len(records.person)))]
    return records.select(rng.permutation(np.lexsort(contents)), size)
