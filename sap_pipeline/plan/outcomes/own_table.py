"""An outcome's `table`. Its columns get names of their own, so that two tables can each have a column of one name."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from sap_pipeline.plan.checker import Needs
from sap_pipeline.plan.language.expressions import Expression, Node
from sap_pipeline.plan.outcomes.outcome import Outcome
from sap_pipeline.plan.text.source import KeyPath
from sap_pipeline.plan.tree import rewritten


def qualified(column: str, table: str) -> str:
    return f"{column} ({table})"


def with_own_columns(name: str, outcome: Outcome, needs: Needs) -> Outcome:
    """The outcome, with each column that it reads named as its table's."""
    table, root = outcome.table, ("outcomes", name)
    if table is None:
        return outcome
    renamed: dict[KeyPath, dict[str, str]] = defaultdict(dict)
    for column, _, path in needs.columns:
        if path[:2] == root:
            renamed[path][column] = qualified(column, table)
    renamed[*root, "items", "reversed"] = renamed[*root, "items", "columns"]

    def rename(path: KeyPath, value: Any) -> Any:
        names = renamed.get(path, {})
        if isinstance(value, Expression):
            return replace(value, root=_renamed(value.root, names))
        if names and isinstance(value, tuple):
            return tuple(names.get(item, item) for item in value)
        return names.get(value, value) if isinstance(value, str) else value

    own: Outcome = rewritten(outcome, rename, root)
    if own.source == "column" and own.column is None and name in renamed[root]:
        return own.model_copy(update={"column": qualified(name, table)})
    return own


def _renamed(node: Node, names: dict[str, str]) -> Node:
    if node.operation == "name":
        return replace(node, value=names.get(str(node.value), node.value))
    return replace(node, arguments=tuple(_renamed(argument, names) for argument in node.arguments))
