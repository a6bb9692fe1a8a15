"""YAML text to plain values, remembering each key's line. Scalars stay text, as written."""

import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from sap_pipeline import limits
from sap_pipeline.errors import PlanError, Problem
from sap_pipeline.plan.text.syntax import explain_syntax
from sap_pipeline.plan.text.typography import plan_text

KeyPath = tuple[str | int, ...]
_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"
_TOO_LARGE = (
    f"The plan is nested more than {limits.YAML_DEPTH} deep, or has more than {limits.YAML_VALUES:,} values once its "
    "aliases are expanded."
)
_SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Source:
    path: Path
    sha256: str
    lines: dict[KeyPath, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # what was detected or normalised in reading the file

    def line(self, path: KeyPath) -> int:
        """The key's line, or that of the nearest key above it."""
        while path and path not in self.lines:
            path = path[:-1]
        return self.lines.get(path, 1)

    def place(self, path: KeyPath) -> str:
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
        return f"{self.path}, line {self.line(path)}" + (f", {key}" if key else "")


def read_source(path: Path) -> tuple[dict[str, Any], Source, list[tuple[KeyPath, Problem]]]:
    """The plan's values, their lines, and the faults that still let the rest be checked."""
    try:
        with path.open("rb") as file:
            content = file.read(limits.PLAN_BYTES + 1)
        if len(content) > limits.PLAN_BYTES:
            raise PlanError(Problem(str(path), "This file is too large to be a plan.", "Give the plan's YAML file."))
        text, notes = plan_text(content)
    except FileNotFoundError:
        near = [other for ending in (".yaml", ".yml") if (other := Path(f"{path}{ending}")).is_file()]
        fix = f"Did you mean '{near[0]}'?" if near else "Check the path, or start a plan with 'sap init'."
        raise PlanError(Problem(str(path), "Cannot read the plan: there is no such file.", fix)) from None
    except OSError as error:
        raise PlanError(Problem(str(path), f"Cannot read the plan: {error.strerror}.", "Check the path.")) from None
    except UnicodeError:
        fix = "Save it as UTF-8. If this is a data file, draft a plan from it with 'sap init --data'."
        raise PlanError(Problem(str(path), "The plan is not UTF-8 text.", fix)) from None
    converter = _Converter(Source(path, hashlib.sha256(content).hexdigest(), notes=notes))
    root = _compose(text, path)
    if not isinstance(root, yaml.MappingNode):
        raise PlanError(Problem(f"{path}, line 1", "This is not a plan.", "A plan starts with 'format: 1'."))
    return converter.convert(root, ()), converter.source, converter.faults


class _TooLarge(Exception):
    """Holds the line's number."""


class _Loader(yaml.SafeLoader):
    """Stops at the limits while parsing, before a huge plan has been built."""

    depth = values = 0

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        self.depth, self.values = self.depth + 1, self.values + 1
        if self.depth > limits.YAML_DEPTH + 1 or self.values > limits.YAML_VALUES:
            raise _TooLarge(self.line + 1)
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


def _compose(text: str, path: Path) -> yaml.Node | None:
    try:
        node: yaml.Node | None = yaml.compose(text, _Loader)
    except _TooLarge as error:
        raise PlanError(
            Problem(f"{path}, line {error.args[0]}", _TOO_LARGE, "Check the brackets and indentation.")
        ) from None
    except yaml.MarkedYAMLError as error:
        line, fault, fix = explain_syntax(error, text)
        raise PlanError(Problem(f"{path}, line {line}", f"This is not valid YAML: {fault}.", fix)) from None
    except (yaml.YAMLError, ValueError, OverflowError):
        raise PlanError(Problem(str(path), "This is not valid YAML.", "Save the plan as plain text.")) from None
    return node


def _text(scalar: str) -> str:
    """JSON writes a character beyond U+FFFF as two escapes, and half of such a pair cannot be printed."""
    if _SURROGATE.search(scalar):
        return scalar.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return scalar


class _Converter:
    def __init__(self, source: Source) -> None:
        self.source, self.values = source, 0
        self.faults: list[tuple[KeyPath, Problem]] = []

    def convert(self, node: yaml.Node, path: KeyPath, depth: int = 0) -> Any:
        self.values += 1
        if depth > limits.YAML_DEPTH or self.values > limits.YAML_VALUES:
            raise PlanError(Problem(self.source.place(path[:2]), _TOO_LARGE, "Look for an alias that holds itself."))
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            fix = "Remove it: a plan holds only data. In a condition, write 'not' for '!'."
            self._fault(path, node, f"The tag '{node.tag}' is not allowed.", fix)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path, depth)
        if isinstance(node, yaml.SequenceNode):
            for index, item in enumerate(node.value):
                self.source.lines[*path, index] = item.start_mark.line + 1
            return [self.convert(item, (*path, index), depth + 1) for index, item in enumerate(node.value)]
        return None if node.tag == _NULL else _text(node.value)

    def _mapping(self, node: yaml.MappingNode, path: KeyPath, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in node.value:
            if key.tag == _MERGE:
                for merged in reversed(value.value if isinstance(value, yaml.SequenceNode) else [value]):
                    if isinstance(merged, yaml.MappingNode):
                        result |= self.convert(merged, path, depth + 1)
                    else:
                        self._fault(path, key, "'<<' needs a set of keys to copy.", "Write '<<: *name'.")
        own: dict[str, int] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                self._fault(path, key, "A key must be plain text.", 'Put text with braces in quotes: "{visit}".')
            elif key.value in own:
                message = f"'{key.value}' is given twice; it is also on line {own[key.value]}."
                self._fault((*path, key.value), key, message, "Remove or rename one of them.")
            elif key.tag != _MERGE:
                own[key.value] = self.source.lines[*path, key.value] = key.start_mark.line + 1
                result[_text(key.value)] = self.convert(value, (*path, key.value), depth + 1)
        return result

    def _fault(self, path: KeyPath, node: yaml.Node, message: str, fix: str) -> None:
        here = Source(self.source.path, "", {path: node.start_mark.line + 1})
        self.faults.append((path, Problem(here.place(path), message, fix)))
