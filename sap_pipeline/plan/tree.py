"""Visit or rewrite every part of a plan, whatever sections it has."""

from collections.abc import Callable, Iterator
from typing import Any

from sap_pipeline.plan.section import Section
from sap_pipeline.plan.text.source import KeyPath


def parts(value: object, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Each value at or below this one, with its key."""
    yield path, value
    if isinstance(value, Section):
        for name, field in type(value).model_fields.items():
            yield from parts(getattr(value, name), (*path, field.alias or name))
    elif isinstance(value, dict | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from parts(item, (*path, key))


def rewritten(value: Any, change: Callable[[KeyPath, Any], Any], path: KeyPath = ()) -> Any:
    """A copy in which `change` has been applied to each value, innermost first. It is not validated again."""
    if isinstance(value, Section):
        fields = type(value).model_fields.items()
        update = {name: rewritten(getattr(value, name), change, (*path, f.alias or name)) for name, f in fields}
        value = value.model_copy(update={name: new for name, new in update.items() if new is not getattr(value, name)})
    elif isinstance(value, dict) and value:
        value = {key: rewritten(item, change, (*path, key)) for key, item in value.items()}
    elif isinstance(value, tuple) and value:
        value = tuple(rewritten(item, change, (*path, index)) for index, item in enumerate(value))
    return change(path, value)
