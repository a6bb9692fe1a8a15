"""A plan's meaning as plain values, so that two ways of writing one plan compare equal.

Locks hold these values, so the rules here are part of the lock's format. A key at its default is left out and a list
of one is its item: a later release can add keys, or allow a list, and an old lock still matches.
"""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

from sap_pipeline.errors import counted
from sap_pipeline.plan.analyses.hypothesis import Hypothesis
from sap_pipeline.plan.language.expressions import MIRRORED, Expression, Node
from sap_pipeline.plan.language.formulas import Factor, Formula
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.section import Section
from sap_pipeline.results.prespecification import Change

Meaning = dict[str, Any]
_SETS = ("at", "baseline", "compare_at", "participants", "reversed", "subgroups", "visits")  # lists without an order
_SYMMETRIC = ("and", "or", "+", "*", "min", "max")
_BINDING = {"if": 0, "or": 1, "and": 2, "not": 3, "in": 4, "+": 5, "-": 5, "*": 6, "/": 6, "negate": 7, "**": 8}
_BINDING |= dict.fromkeys(MIRRORED, 4)
_PRECEDENCE = "order of precedence"


def meaning_of(plan: Plan) -> Meaning:
    meaning: Meaning = _plain(plan)
    for name, outcome in meaning.get("outcomes", {}).items():
        if outcome.get("column") == name:
            del outcome["column"]
    # The order of keys counts in two places. That of the visits follows from their times.
    if plan.analyses and all(analysis.role != "primary" for analysis in plan.analyses.values()):
        first = meaning["analyses"][next(iter(plan.analyses))]
        first["role"] = f"{first['role']}, and first in the report" if "role" in first else "primary"
    for name, estimand in plan.estimands.items():
        acting = {event: rule for event, rule in estimand.events.items() if rule.strategy != "treatment_policy"}
        if len({repr(rule) for rule in acting.values()}) > 1:
            meaning["estimands"][name][_PRECEDENCE] = list(acting)
    return meaning


def fingerprint(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def changes(before: Any, after: Any, part: object, path: tuple[str, ...] = ()) -> Iterator[Change]:
    """Each key whose value differs. An entry of a section, such as an analysis, is added or removed as a whole.

    `part` is what the present plan has at this place. It knows the defaults, which a meaning leaves out.
    """
    if before == after:
        return
    whole = len(path) > 1 and None in (before, after)
    if not whole and isinstance(before or {}, dict) and isinstance(after or {}, dict) and (before or after):
        before, after = before or {}, after or {}
        part = part[0] if isinstance(part, tuple) and len(part) == 1 else part
        defaults, inner = _defaults(part, before, after), dict(part) if isinstance(part, Section | dict) else {}
        for key in {**before, **after}:
            old, new = (side.get(key, defaults.get(key)) for side in (before, after))
            yield from changes(old, new, inner.get(key), (*path, key))
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after) and _nested(before):
        items = part if isinstance(part, tuple) and len(part) == len(after) else (None,) * len(after)
        for number, (old, new, item) in enumerate(zip(before, after, items, strict=True), 1):
            yield from changes(old, new, item, (*path[:-1], f"{path[-1]}[{number}]"))
    else:
        old, new = (None if value is None else _shown(value, path) for value in (before, after))
        yield Change(".".join(path), old, f"{new} (not the same)" if old == new else new)


def _defaults(part: object, before: Meaning, after: Meaning) -> Meaning:
    """A section's single-valued defaults. Those of one method or type say nothing about another's."""
    if not isinstance(part, Section):
        return {}
    present = _plain(part)
    if any(side.get(key) != present.get(key) for side in (before, after) for key in ("method", "type")):
        return {}
    defaults = {name: field.default for name, field in type(part).model_fields.items()}
    if isinstance(part, Hypothesis):
        defaults["alpha"] = part.model_copy(update={"alpha": None}).significance
    return {name: _plain(value) for name, value in defaults.items() if isinstance(value, str | int | float)}


def _nested(items: list[Any]) -> bool:
    return all(isinstance(item, dict) for item in items)


def _shown(value: Any, path: tuple[str, ...] = ()) -> str:
    if path[:1] + path[2:] == ("exclusions", "participants"):  # reports name nobody
        return counted(len(value) if isinstance(value, list) else 1, "id")
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_shown(item, (*path, key))}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    return value if isinstance(value, str) else json.dumps(value)


def _plain(value: Any, key: str = "") -> Any:
    if isinstance(value, Hypothesis) and value.significance == value.model_copy(update={"alpha": None}).significance:
        value = value.model_copy(update={"alpha": None})
    if isinstance(value, Section):
        entries = {}
        for name, field in type(value).model_fields.items():
            own = _plain(getattr(value, name), name)
            if field.is_required() or own != _plain(field.get_default(call_default_factory=True), name):
                entries[field.alias or name] = "nothing" if own is None else own
        return entries
    if isinstance(value, dict):
        return {str(_plain(name)): _plain(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        items = [_plain(item) for item in value]
        if key in _SETS and all(isinstance(item, str) for item in items):
            items.sort()
        return items[0] if len(items) == 1 else items
    if isinstance(value, Expression):
        return _expression(value.root)
    if isinstance(value, Formula):
        terms = sorted((len(term), ":".join(sorted(map(_factor, term))) or "1") for term in value.terms)
        names = [name for _, name in terms]
        return " + ".join((names[1:] or names) if names[0] == "1" else ["0", *names])
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    return value if value is None or isinstance(value, int | str) else str(value)


def _name(name: str) -> str:
    return name if name.replace(".", "_").isidentifier() else f"`{name}`"


def _factor(factor: Factor) -> str:
    arguments = [_name(factor.variable), *([_shown(_plain(factor.numbers))] if factor.numbers else [])]
    return f"{factor.function}({', '.join(arguments)})" if factor.function else arguments[0]


def _expression(node: Node, outer: int = -1) -> str:
    """One spelling for all that differ in spaces, brackets, or the order of operands where that has no effect."""
    operation, arguments = node.operation, list(node.arguments)
    if operation == "name":
        return _name(str(node.value))
    if operation in ("number", "text"):
        return json.dumps(_plain(node.value), ensure_ascii=False)
    if operation == "records":
        return f"records({_name(str(node.value))}{f', {_expression(node.condition)}' if node.condition else ''})"
    if operation in _SYMMETRIC:
        while nested := next((inner for inner in arguments if inner.operation == operation), None):
            arguments.remove(nested)
            arguments += nested.arguments
    binding = _BINDING.get(operation, -1)
    texts = [_expression(argument, binding) for argument in arguments]
    # Plain names come first and constants last, as people tend to write them.
    ranks = [(all(part.operation != "name" for part in each.walk()), each.operation != "name") for each in arguments]
    ordered = [text for _, text in sorted(zip(ranks, texts, strict=True))]
    if operation in MIRRORED and ordered != texts:
        operation, texts = MIRRORED[operation], ordered
    elif operation in _SYMMETRIC:
        texts = ordered
    if operation not in _BINDING:
        return f"{operation}({', '.join(texts)})"
    if operation == "if":
        text = f"{texts[1]} if {texts[0]} else {texts[2]}"
    elif operation == "in":
        text = f"{texts[0]} in [{', '.join(sorted(set(texts[1:])))}]"
    elif len(texts) == 1:
        text = ("not " if operation == "not" else "-") + texts[0]
    else:
        text = f" {operation} ".join(texts)
    return f"({text})" if binding <= outer else text
