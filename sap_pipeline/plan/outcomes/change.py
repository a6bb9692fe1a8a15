"""Outcomes that are already a change from baseline, from which the baseline must not be taken a second time."""

import re
from typing import Literal

from sap_pipeline.plan.language.expressions import Node

Change = Literal["absolute", "relative"]
# ADaM's names, perhaps after a parameter and before a table
_ADAM = re.compile(r"(?:.*\.)?(?:(?P<absolute>B?CHG)|PB?CHG|R2BASE)(?: \(.*\))?", re.IGNORECASE)


def change_in_column(column: str) -> Change | None:
    found = _ADAM.fullmatch(column)
    return found and ("absolute" if found["absolute"] else "relative")


def change_in_expression(root: Node, baseline_column: str) -> Change | None:
    def is_baseline(node: Node) -> bool:
        return node.operation == "baseline" or (node.operation == "name" and node.value == baseline_column)

    if root.operation == "name":
        return change_in_column(str(root.value))
    if any(node.operation == "/" and is_baseline(node.arguments[1]) for node in root.walk()):
        return "relative"
    return "absolute" if root.operation == "-" and any(map(is_baseline, root.arguments)) else None
