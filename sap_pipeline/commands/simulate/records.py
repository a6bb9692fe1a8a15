"""Dummy records, such as adverse events, and the treatment that dummy participants received."""

from dataclasses import replace

import numpy as np

from sap_pipeline.commands.simulate.draw import Cohort
from sap_pipeline.commands.simulate.sketch import Sketch, sketch_condition
from sap_pipeline.plan.language.expressions import Expression
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.record_columns import RecordColumn
from sap_pipeline.plan.tree import parts
from sap_pipeline.stats.arrays import Floats, Ints
from sap_pipeline.trial.trial import Column, Records, Trial

_MEAN, _EXCESS = 2.5, 1.3  # records for a person in control, and the other arms' ratio to that
_CLASSES, _TERMS, _GRADES = 3, 4, 3  # broad classes, the terms in each, and numbered severities
_SWITCHED = 0.03  # of the people


def dummy_records(trial: Trial, rng: np.random.Generator) -> dict[str, Records]:
    """Every name in a condition on records becomes a column of theirs: only real data can show it to be a person's."""
    plan, found = trial.plan, {}
    treated = np.array(trial.arms)[trial.arm] != plan.design.control
    for table in (name for name, spec in plan.data.items() if spec.records):
        proneness = rng.gamma(1.5, 1 / 1.5, trial.size)
        person = np.arange(trial.size).repeat(rng.poisson(_MEAN * _EXCESS**treated * proneness))
        wanted = [column for column in plan.needs.records if column.table == table]
        sketches = _sketches(plan, table, wanted)
        columns = Cohort.of(trial.select(person), rng).columns(sketches, sketches, rng)
        for column in sorted((each for each in wanted if each.classifies), key=lambda each: each.within is not None):
            compared = [label for each in wanted if each.name == column.name for label in each.labels]
            outer = columns[column.within].values[0, :, 0].astype(int) if column.within else None
            columns[column.name] = _classes(column, compared, outer, len(person), rng)
        columns = {name: replace(column, level="record") for name, column in columns.items()}
        found[table] = Records(person, np.arange(len(person)) + 2, table, columns)
    return found


def _sketches(plan: Plan, table: str, wanted: list[RecordColumn]) -> dict[str, Sketch]:
    found = {column.name: Sketch(per_person=True) for column in wanted}
    paths = {column.path for column in wanted}
    for path, part in parts(plan):
        if isinstance(part, Expression) and path in paths:
            counted = [call.condition for call in part.counts if call.value == table and call.condition]
            for condition in counted if part.counts else [part.root]:
                sketch_condition(plan, condition, found)
    return found


def _classes(
    column: RecordColumn, compared: list[str], outer: Ints | None, size: int, rng: np.random.Generator
) -> Column:
    """Some are common and some rare. Within `outer` (m,), each class has terms of its own."""
    if column.path[-1] == "severity":
        labels = column.labels or tuple(str(grade + 1) for grade in range(_GRADES))
        return Column.of_person(_falling(len(labels), size, rng), labels)
    each = _TERMS if column.path[-1] == "term" else _CLASSES
    codes = _falling(each, size, rng) + (0 if outer is None else each * outer)
    count = max(each, int(codes.max(initial=0)) + 1)
    labels = tuple(dict.fromkeys([*compared, *(f"{column.name} {number + 1}" for number in range(count))]))
    return Column.of_person(codes, labels)


def _falling(count: int, size: int, rng: np.random.Generator) -> Floats:
    chances = 0.5 ** np.arange(count)
    return rng.choice(count, size, p=chances / chances.sum()).astype(float)


def treatments_received(trial: Trial, rng: np.random.Generator) -> dict[str, Column]:
    """Nearly everyone has the treatment of their own arm."""
    plan = trial.plan
    names = {name for name, _, path in plan.needs.columns if path[-1] == "treatment_received"} - {plan.design.arm}
    return {
        name: Column.of_person((trial.arm + (rng.random(trial.size) < _SWITCHED)) % len(trial.arms), trial.arms)
        for name in sorted(names)
    }
