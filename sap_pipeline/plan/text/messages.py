"""Pydantic's validation errors, in the user's words."""

import re
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from sap_pipeline.plan.descriptions import description_of
from sap_pipeline.plan.language.advice import word_advice
from sap_pipeline.plan.section import Refusal, Section
from sap_pipeline.plan.text.source import KeyPath

_KEYS = ("keys with values", "Write 'key: value' on indented lines, or {key: value} with a space after the colon.")
_WANTED = {
    "int": ("a whole number", "Write digits only, as in 100."),
    "float": ("a number", "Write digits with a decimal point, as in 0.05."),
    "finite": ("a number", "Write digits with a decimal point, as in 0.05."),
    "bool": ("true or false", "Write true or false."),
    "string": ("text", "Put it in quotes if it starts with [ or { or holds a colon."),
    "tuple": ("a list", "Write it in square brackets, as in [a, b]."),
    "dict": _KEYS,
    "model": _KEYS,
}
_EXAMPLES = {
    ("design", "visits"): "Give each visit its time, as in {pre: 0, post: 12}.",
    ("wide",): 'Give the pattern of the columns, in quotes, as in {bdi: "bdi_{visit}"}.',
    ("range",): "Give the lowest and highest value, as in [0, 27].",
}
_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}


def explain(error: ValidationError, values: dict[str, Any], root: type[Section]) -> list[tuple[KeyPath, str, str]]:
    """Key, message and fix for each fault. Of a union's several complaints about one key, the first stands."""
    faults: dict[KeyPath, tuple[KeyPath, str, str]] = {}
    for detail in error.errors():
        path, models = _locate(detail, values, root)
        if detail["type"].startswith("union_tag"):
            path = (*path, detail["ctx"]["discriminator"].strip("'"))
        faults.setdefault(path, (path, *_wording(detail, path, models)))
    deepest = [fault for path, fault in faults.items() if not any(p != path and p[: len(path)] == path for p in faults)]
    # A misspelt key is also a missing one; say it once.
    meant = {(*path[:-1], fix.split("'")[1]) for path, _, fix in deepest if fix.startswith("Did you mean")}
    return [fault for fault in deepest if not (fault[0] in meant and "is missing" in fault[1])]


def _locate(detail: ErrorDetails, values: Any, root: type[Section]) -> tuple[KeyPath, list[type[Section]]]:
    """The key's path in the file, without pydantic's union tags, and the models that its parent may be."""
    path: list[str | int] = []
    models: list[type[Section]] = [root]
    parents = models
    for position, part in enumerate(detail["loc"]):
        tagged = [model for model in models if len(models) > 1 and part in _tags(model)]
        if tagged and isinstance(values, dict) and part in values.values():
            models = tagged
        elif _has(values, part) or (detail["type"] == "missing" and position == len(detail["loc"]) - 1):
            parents = models
            path.append(part)
            values = values[part] if _has(values, part) else None
            fields = [f for m in models for name, f in m.model_fields.items() if part == (f.alias or name)]
            models = [inner for field in fields for inner in _sections_in(field.annotation)] or models
    return tuple(path), parents


def _has(values: Any, part: str | int) -> bool:
    if isinstance(values, list):
        return isinstance(part, int) and part < len(values)
    return isinstance(values, dict) and part in values


def _tags(model: type[Section]) -> tuple[Any, ...]:
    field = model.model_fields.get("method")
    return get_args(field.annotation) if field else ()


def _sections_in(annotation: Any) -> list[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _sections_in(argument)]


def _wording(detail: ErrorDetails, path: KeyPath, parents: list[type[Section]]) -> tuple[str, str]:
    kind, context, value = detail["type"], detail.get("ctx", {}), detail["input"]
    key = path[-1] if path else ""
    fields = {field.alias or name: (model, name) for model in parents for name, field in model.model_fields.items()}
    shown = f"'{value[:80]}'" if isinstance(value, str) else "nothing" if value is None else _describe(value)
    if isinstance(refusal := context.get("error"), Refusal):
        return refusal.message, refusal.fix
    if kind == "extra_forbidden":
        return f"There is no key '{key}' here.", word_advice(str(key), fields)
    if kind == "missing" and isinstance(key, int):
        return "This list is too short.", "Give every value, as in [0, 10]."
    if kind in ("missing", "union_tag_not_found"):
        about = description_of(*fields[str(key)]) if key in fields else None
        return f"The key '{key}' is missing.", f"Add it. {about or ''}".strip()
    if kind in ("literal_error", "union_tag_invalid"):
        written = str(context.get("tag", value))
        choices = re.findall(r"'([^']*)'", context.get("expected") or context["expected_tags"])
        return f"{repr(written[:80]) if 'tag' in context else shown} is not a choice here.", word_advice(
            written, choices
        )
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"{shown} is out of range.", f"Give {words} {context[bound]:.15g}."
    if "min_length" in context:
        return "This is empty or too short.", f"Give at least {context['min_length']}."
    if "max_length" in context:
        return "This is too long.", f"Give at most {context['max_length']}."
    if wanted := _WANTED.get(kind.split("_")[0]):
        example = next((fix for keys, fix in _EXAMPLES.items() if keys in (path[-2:], path[-2:-1], path[-1:])), None)
        return f"Expected {wanted[0]}, but found {shown}.", example or wanted[1]
    return f"{detail['msg']}.", "See the plan reference for this key."


def _describe(value: object) -> str:
    return "a list" if isinstance(value, list) else "keys with values" if isinstance(value, dict) else f"'{value}'"
