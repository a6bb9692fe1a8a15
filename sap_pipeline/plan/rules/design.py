"""The design's own rules."""

import itertools

from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.design import Design
from sap_pipeline.plan.model import Plan


def check_design(design: Design, refs: Checker[Plan]) -> None:
    for (before, early), (after, late) in itertools.pairwise(design.visits.items()):
        if late <= early:
            message = f"'{after}' is at time {late:g}, which is not after '{before}' at {early:g}."
            refs.at("visits", after).fail(message, "List the visits in order, each with a later time.")
    roles: dict[str, str] = {}
    for role in ("participant", "arm", "visit"):
        if (column := getattr(design, role)) and roles.setdefault(column, role) != role:
            refs.at(role).fail(f"'{column}' is already the {roles[column]} column.", "Name another column.")
    refs.at("baseline").visits(design.baseline)
    refs.at("control").arm(design.control)
    for label in design.labels:
        if label not in design.visits:
            refs.at("labels", label).arm(label)
    for role in ("participant", "arm"):
        if refs.plan.data and getattr(design, role) is None:
            refs.at(role).fail(f"The key '{role}' is missing.", f"Name the column that holds the {role}.")
