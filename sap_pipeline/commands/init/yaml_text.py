"""Values and comments as YAML text. Whatever a file's headers and labels hold stays text."""

import json
import re
from collections.abc import Mapping, Sequence

Value = str | float | Sequence[str] | Mapping[str, "Value"]
_PLAIN = re.compile(r"(?!(null|Null|NULL)$)\w([\w./*+= -]*[\w./-])?")


def written(value: Value) -> str:
    if isinstance(value, str):
        return value if _PLAIN.fullmatch(value) else json.dumps(value, ensure_ascii=not value.isprintable())
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{written(key)}: {written(own)}" for key, own in value.items()) + "}"
    return f"[{', '.join(map(written, value))}]" if isinstance(value, Sequence) else f"{value:.12g}"


def comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)


def line(key: str, value: Value | None = None, mark: str = "") -> str:
    """Without a value, the key opens a block."""
    return f"{written(key)}:" + ("" if value is None else f" {written(value)}") + (f"  {comment(mark)}" if mark else "")


def block(key: str, lines: Sequence[str], mark: str = "") -> list[str]:
    return [line(key, mark=mark), *(f"  {own}" for own in lines)] if lines else []
