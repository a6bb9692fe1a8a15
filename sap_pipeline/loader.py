"""Load a plan, with the keys of every registered method, and report all of its faults at once."""

import copy
import operator
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, Field, ValidationError, ValidationInfo

from sap_pipeline.errors import PlanError, Problem
from sap_pipeline.methods.registry import METHODS
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.outcomes.own_table import with_own_columns
from sap_pipeline.plan.rules.across_sections import check_across_sections
from sap_pipeline.plan.section import Name
from sap_pipeline.plan.text.messages import explain
from sap_pipeline.plan.text.source import KeyPath, Source, read_source


def _with_roles(analysis: Analysis, info: ValidationInfo) -> Analysis:
    design = (info.data or {}).get("design")
    return analysis if design is None else analysis.with_roles(design)


if TYPE_CHECKING:
    AnyAnalysis = Analysis
else:
    _EACH_METHOD = reduce(operator.or_, (method.keys for method in METHODS))
    AnyAnalysis = Annotated[_EACH_METHOD, Field(discriminator="method"), AfterValidator(_with_roles)]


class WrittenPlan(Plan):
    """A statistical analysis plan. Its sections run in this order, whatever their order in the file."""

    analyses: dict[Name, AnyAnalysis] = {}
    """The models and comparisons."""


def load_plan(path: str | Path) -> Plan:
    """Read and check a plan file. Raises `PlanError` with every fault found."""
    return build_plan(*read_source(Path(path)))


def build_plan(written: dict[str, Any], source: Source, faults: list[tuple[KeyPath, Problem]]) -> Plan:
    """A plan from values already read, with the faults found in reading them."""
    plan, found = _parse(written)
    if plan is not None:
        refs = _checked(plan, written)
        if any(outcome.table for outcome in plan.outcomes.values()) and not refs.faults:
            outcomes = {name: with_own_columns(name, spec, refs.needs) for name, spec in plan.outcomes.items()}
            plan = plan.model_copy(update={"outcomes": outcomes})
            refs = _checked(plan, written)
        # A key that failed to parse was left out, and what follows from that alone is not news.
        found += [fault for fault in refs.faults if all(fault[0][: len(path)] != path for path, _, _ in found)]
        plan.attach(source, refs.needs)
    faults = faults + [(path, Problem(source.place(path), message, fix)) for path, message, fix in found]
    if faults or plan is None:
        raise PlanError(*dict.fromkeys(problem for _, problem in sorted(faults, key=lambda f: source.line(f[0]))))
    return plan


def _checked(plan: Plan, written: dict[str, Any]) -> Checker[Plan]:
    refs = Checker(plan, written)
    refs.walk(plan)
    check_across_sections(refs)
    return refs


def _parse(written: dict[str, Any]) -> tuple[Plan | None, list[tuple[KeyPath, str, str]]]:
    """Faulty parts are left out one round at a time, so that the rest can still be cross-checked."""
    values, faults = copy.deepcopy(written), list[tuple[KeyPath, str, str]]()
    while True:
        try:
            return WrittenPlan.model_validate(values), faults
        except ValidationError as error:
            found = explain(error, values, WrittenPlan)
        faults = faults or found
        paths = {_to_leave_out(path, message) for path, message, _ in found}
        if not any([_remove(values, path) for path in paths if path is not None]):  # noqa: C419
            return None, faults


def _to_leave_out(path: KeyPath, message: str) -> KeyPath | None:
    if message.startswith("There is no key") and path[0] != "outcomes":
        return path
    return None if path[:1] in ((), ("design",)) else path[:2]


def _remove(values: Any, path: KeyPath) -> bool:
    for key in path[:-1]:
        try:
            values = values[key]
        except (KeyError, IndexError, TypeError):
            return False
    return isinstance(values, dict) and values.pop(path[-1], values) is not values
