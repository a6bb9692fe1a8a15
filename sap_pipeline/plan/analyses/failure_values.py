"""A strategy must give a value to each outcome that is analysed under it."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.estimands import Handling
from sap_pipeline.plan.outcomes.inheritance import later_inputs, summarises_visits
from sap_pipeline.plan.study import Study


def check_failure_values(refs: Checker[Study], estimand: str | None, name: str) -> None:
    """`refs` points at the analysis. Without a value, those who had the event would leave it."""
    plan = refs.plan
    for event, handling in plan.estimands[estimand].events.items() if estimand in plan.estimands else ():
        if handling.strategy == "while_on_treatment" and (total := _converted_summary(plan, name)):
            message = f"'{name}' is scored once from '{total}', so it cannot follow the visits before '{event}'."
            refs.at("estimand").fail(message, f"Analyse '{total}', or compute '{name}' from it with 'derive'.")
        if handling.strategy != "composite" or not (lacking := _lacking(plan, handling, name, ())):
            continue
        names = listed(f"'{other}'" for other in lacking)
        values = ", ".join(f"{other}: <value>" for other in lacking)
        message = f"The estimand gives no failure value for {names}"
        fix = f"In the estimand, write {event}: {{strategy: composite, failure: {{{values}}}}}"
        if lacking != [name]:
            message, fix = f"{message}, from which '{name}' is computed", f"{fix}, or give '{name}' its own"
        refs.at("estimand").fail(f"{message}.", f"{fix}.")


def _converted_summary(plan: Study, name: str) -> str | None:
    """The summary over visits from which a recipe that is not computed again, such as a lookup, scores it."""
    outcome = plan.outcomes[name]
    inputs = outcome.inputs if outcome.recipes and not outcome.recomputed else ()
    return next((other for other in inputs if other in plan.outcomes and summarises_visits(plan.outcomes, other)), None)


def _lacking(plan: Study, handling: Handling, name: str, within: tuple[str, ...]) -> list[str]:
    """The outcomes whose failure values `name` needs and lacks. Only the data tell the same of plain columns."""
    outcome = plan.outcomes[name]
    if name in within or handling.failure_value(name, outcome) is not None:
        return []
    inputs = later_inputs(outcome, plan.design) if outcome.recomputed else ()
    affected = [other for other in inputs if other in plan.outcomes and plan.follow_up_visits(other)]
    lacking = (found for other in affected for found in _lacking(plan, handling, other, (*within, name)))
    return list(dict.fromkeys(lacking)) if affected else [name]
