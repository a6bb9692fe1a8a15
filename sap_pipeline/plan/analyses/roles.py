"""The design's columns in a formula, read as the roles that they hold."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from sap_pipeline.plan.design import Design
from sap_pipeline.plan.language.formulas import ACTUAL_TIME, ROLES, Factor, Formula
from sap_pipeline.plan.section import Section

Part = TypeVar("Part", bound=Section)


def with_roles(section: Part, design: Design) -> Part:
    """The section, with each of its own formulas read in this way."""
    role, changed = _roles_of_columns(design), {}
    roles = (*ROLES, ACTUAL_TIME) if design.actual_time else ROLES
    for key, old in section:
        if isinstance(old, Formula) and ((new := old.with_factors(role)) != old or roles != old.roles):
            changed[key] = replace(new, roles=roles)
    return section.model_copy(update=changed) if changed else section


def _roles_of_columns(design: Design) -> Callable[[Factor], Factor]:
    """A column of numbers is a number, as in R. Visit labels that are other numbers than the times are left alone."""
    numbers = [float(label) for label in design.visits if re.fullmatch(r"-?\d+(\.\d+)?", label)]

    def role(factor: Factor) -> Factor:
        name, as_category = factor.variable, factor.function == "category"
        if name in ROLES:
            return factor
        if name == design.actual_time:
            return replace(factor, variable=ACTUAL_TIME)
        if name == design.arm and (as_category or not factor.function):
            return Factor("arm")
        if name == design.visit and (as_category or not (factor.function or len(numbers) == len(design.visits))):
            return Factor("visit")
        if name == design.visit and numbers == list(design.visits.values()):
            return replace(factor, variable="time")
        return factor

    return role
