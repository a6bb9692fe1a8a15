"""What a plan reads from a table of records."""

from collections.abc import Iterator
from dataclasses import dataclass

from sap_pipeline.plan.language.expressions import Node
from sap_pipeline.plan.text.source import KeyPath


@dataclass(frozen=True)
class RecordColumn:
    """A name that is read for each record of a table."""

    table: str
    name: str
    path: KeyPath
    classifies: bool = False  # it must be the table's own. In a condition it may also be the person's.
    labels: tuple[str, ...] = ()  # that the plan lists for it, or compares it with
    within: str | None = None  # the column whose categories hold its own, as organ classes hold terms


def columns_of_condition(table: str, condition: Node, path: KeyPath) -> Iterator[RecordColumn]:
    """`arm` is always the design's, so it is no column."""
    for node in condition.walk():
        if node.operation == "name" and node.value != "arm":
            yield RecordColumn(table, str(node.value), path, labels=tuple(_compared_labels(condition, node)))


def _compared_labels(condition: Node, name: Node) -> Iterator[str]:
    for node in condition.walk():
        if node.operation in ("==", "!=", "in") and name in node.arguments:
            yield from (str(side.value) for side in node.arguments if side.operation == "text")
