"""What tables of records, and counts of them, cannot be combined with."""

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.needs import counted_tables
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.model import Plan


def check_records(refs: Checker[Plan]) -> None:
    plan = refs.plan
    tables = [name for name, table in plan.data.items() if table.records]
    if tables and len(tables) == len(refs.written["data"]):
        fix = "Add a table with a row for each participant, so that those without a record are counted too."
        refs.at("data", tables[0], "records").fail("Every table holds records, so none says who is in the trial.", fix)
    for name, outcome in plan.outcomes.items():
        if outcome.table in tables:
            fix = f"Count them instead, as in 'derive: records({outcome.table})'."
            refs.at("outcomes", name, "table").fail(f"Table '{outcome.table}' holds records.", fix)
    for name in (name for name in plan.checks.double_entry if name in tables):
        message = f"Table '{name}' holds records, which have no key to match a second entry on."
        refs.at("checks", "double_entry", name).fail(message, "Remove it from 'double_entry'.")
    for name, spec in plan.analyses.items():
        _check_estimand(spec, refs.at("analyses", name, "estimand"))


def _check_estimand(spec: Analysis, refs: Checker[Plan]) -> None:
    """A strategy acts on visits, and would keep or drop a person's whole count."""
    plan = refs.plan
    estimand = plan.estimands.get(spec.estimand or "")
    measures = [name for name in spec.outcomes_used if name in plan.outcomes and plan.outcomes[name].kind.by_visit]
    if estimand is None or not (spec.records_table or counted_tables(plan, measures)):
        return
    for event, handling in estimand.events.items():
        if handling.strategy != "treatment_policy":
            message = f"Records belong to no visit, so the {handling.strategy} strategy for '{event}' cannot apply."
            fix = "Remove 'estimand'. Count records by a condition such as onset <= last_day, and end the time at risk."
            refs.fail(message, fix)
