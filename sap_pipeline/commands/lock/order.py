"""The orders that decide a number, and that a plan's meaning leaves out. A lock records them beside the meaning."""

from collections.abc import Iterator, Sequence

from sap_pipeline.commands.lock.meaning import Meaning
from sap_pipeline.plan.model import Plan
from sap_pipeline.results.prespecification import Change

Order = dict[str, list[str]]  # by the key that it belongs to


def order_of(plan: Plan) -> Order:
    order: Order = {"exclusions": list(plan.exclusions)}  # someone who meets several counts under the first
    order["design.factors"] = list(plan.design.factors)  # it names the rows of their interactions
    for name, estimand in plan.estimands.items():
        # Of two events at one visit, the first sets the data aside, and gives the imputation its assumption.
        assumed = any(handling.assumption for handling in estimand.events.values())
        deciding = [event for event, rule in estimand.events.items() if assumed or rule.strategy != "treatment_policy"]
        order[f"estimands.{name}.events"] = deciding
    for name, imputation in plan.imputations.items():
        users = plan.users_of(name).values()
        for data in dict.fromkeys((spec.population, spec.estimand) for spec in users):
            needs = [spec.needs(plan) for spec in users if (spec.population, spec.estimand) == data]
            order[".".join(("imputations", name, *filter(None, data)))] = list(imputation.draw_order(plan, needs))
    return {key: items for key, items in order.items() if len(items) > 1}


def order_written(meaning: Meaning) -> Order:
    """For a lock that records no order: what the order of its own keys shows."""
    events = {
        f"estimands.{name}.events": list(each.get("events", ())) for name, each in meaning.get("estimands", {}).items()
    }
    return {"exclusions": list(meaning.get("exclusions", ())), **events}


def reorderings(before: Order, after: Order, listed: Sequence[Change]) -> Iterator[Change]:
    """Where what both have is in another order, unless the changes `listed` already touch that entry."""
    for key in (key for key in after if key in before):
        old, new = (
            [item for item in own[key] if item in other[key]] for own, other in ((before, after), (after, before))
        )
        entry = key.split(".")[:2]
        if old != new and not any(change.key.split(".")[:2] == entry for change in listed):
            yield Change(f"{key} (order)", f"[{', '.join(old)}]", f"[{', '.join(new)}]")
