"""The design's own rules."""

import itertools

from sap_pipeline.plan.analyses.imputations.multiple import Supplied
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.design import ROW_NUMBER, Design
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
        if label not in (*design.visits, *design.factors):
            refs.at("labels", label).arm(label)
    for role in ("participant", "arm"):
        if refs.plan.data and getattr(design, role) is None:
            refs.at(role).fail(f"The key '{role}' is missing.", f"Name the column that holds the {role}.")
    if design.cluster_within:
        refs.at("cluster_within").cluster()
    if design.clustered_arms:
        refs.at("clustered_arms").cluster()
    for arm in design.clustered_arms:
        refs.at("clustered_arms").arm(arm)
    if design.actual_time:
        refs.at("actual_time").column(design.actual_time, "measure")
    if design.factors:
        _check_factors(design, refs.at("factors"))
    if not design.has_visits:
        _check_one_assessment(design, refs)
    if design.participant == ROW_NUMBER and refs.plan.data:
        _check_row_numbers(design, refs)


def _check_factors(design: Design, refs: Checker[Plan]) -> None:
    if len(design.factors) < 2:
        refs.fail("A factorial trial has two factors or more.", "Add the other, or compare arms by 'contrasts'.")
        return
    if not design.arms:
        refs.fail("The factors need all the arms to be listed.", "Add 'arms' to the design.")
        return
    for factor, arms in design.factors.items():
        for arm in arms:
            refs.at(factor).arm(arm)
    combinations = {tuple(arm in arms for arms in design.factors.values()) for arm in design.arms}
    if not len(combinations) == len(design.arms) == 2 ** len(design.factors):
        message = f"{len(design.factors)} factors need {2 ** len(design.factors)} arms, one for each combination."
        refs.fail(message, "Under each factor, list the arms that get it. For other designs, use 'contrasts'.")


def _check_one_assessment(design: Design, refs: Checker[Plan]) -> None:
    tables = refs.plan.data.values()
    reasons = {
        "'design.visit'": design.visit is not None,
        "'design.actual_time'": design.actual_time is not None,
        "'wide'": any(table.wide for table in tables),
        "'windows'": any(table.windows for table in tables),
    }
    if reason := next((key for key, holds in reasons.items() if holds), None):
        fix = "List each visit's label and time, as in 'visits: {pre: 0, post: 12}'."
        refs.at("visits").fail(f"The key 'visits' is missing, and {reason} needs it.", fix)


def _check_row_numbers(design: Design, refs: Checker[Plan]) -> None:
    """Row numbers tell people apart only in one table that has one row for each of them."""
    plan, tables = refs.plan, refs.plan.data.values()
    stacked = design.visit or any(table.parameter or table.windows or table.days or table.repeats for table in tables)
    reasons = {
        "several tables are joined on it": len(tables) > 1,
        "a participant has several rows": bool(stacked),
        "'participant_within' needs it": bool(design.participant_within),
        "a second entry is matched on it": bool(plan.checks.double_entry),
        "imputations from a file are matched on it": any(isinstance(s, Supplied) for s in plan.imputations.values()),
    }
    if reason := next((text for text, holds in reasons.items() if holds), None):
        message = f"The key 'participant' is missing, and {reason}."
        refs.at("participant").fail(message, "Name the column that holds the participant's id.")
