"""What the files say of the plan's columns: their labels, and the ranges of a data dictionary."""

from collections import Counter
from collections.abc import Mapping

from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.adam import PARAMETER_LABEL, VALUES
from sap_pipeline.reading.table import Table
from sap_pipeline.trial.sources.cells import Cells

_LONGEST = 80  # a longer label is a question's whole wording, and fits no table


def file_labels(plan: Plan, cells: Mapping[str, Cells]) -> dict[str, str]:
    """By outcome or covariate. A label that differs between a measure's columns, or fits two measures, is left out."""
    columns = {name: {_label(table, header) for table, header in found.parts} for name, found in cells.items()}
    agreed = {name: min(own) for name, own in columns.items() if len(own) == 1 and 0 < len(min(own)) <= _LONGEST}
    read_by = {name: plan.column_of(name) or "" for name in plan.outcomes}
    labels = {name: label for name, label in agreed.items() if name not in (*read_by, *read_by.values())}
    labels |= {name: agreed[column] for name, column in read_by.items() if column in agreed}
    times = Counter(labels.values())
    return {name: label for name, label in labels.items() if times[label] == 1}


def _label(table: Table, header: str) -> str:
    """ADaM calls every parameter's value "Analysis Value", and has its real name in a column."""
    parameters = set(table.columns.get(PARAMETER_LABEL, ()))
    if header.rpartition(".")[2] in VALUES:
        return parameters.pop() if len(parameters) == 1 else ""
    return "" if header.rpartition(".")[0] and parameters else table.descriptions.get(header, "")


def dictionary_ranges(plan: Plan, cells: Mapping[str, Cells]) -> dict[str, tuple[float, float]]:
    """For the columns to which the plan gives no range of its own."""
    ranged = set[str | None]()
    for name, outcome in plan.outcomes.items():
        ranged.update((plan.column_of(name), outcome.baseline_column) if outcome.range else ())
        ranged.update(outcome.items.columns if outcome.items and outcome.items.range else ())
    found = {name: {table.limits.get(header) for table, header in own.parts} for name, own in cells.items()}
    return {name: own for name, each in found.items() if name not in ranged and len(each) == 1 and (own := each.pop())}
