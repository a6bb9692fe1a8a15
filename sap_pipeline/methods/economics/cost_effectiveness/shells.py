"""The shells of a cost-effectiveness analysis's tables."""

from sap_pipeline.methods.economics.cost_effectiveness.words import (
    Economic,
    costing_of,
    effect_name,
    effect_unit,
    in_currency,
    sum_of,
)
from sap_pipeline.methods.economics.money import price
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.formats import titled
from sap_pipeline.presentation.shells import LIMITS, MEAN, arm_columns


def shells(view: Economic) -> list[Block]:
    """As in the main report, only a primary analysis has tables."""
    if view.name not in view.plan.primary_analyses:
        return []
    arms, costing = arm_columns(view.plan.design), costing_of(view)
    counted = costing.counted_by(view.spec.perspective) if costing else {}
    categories = [*(titled(name, each) for name, each in counted.items()), "Total"]
    per_unit = [f"ICER, per {effect_unit(view)}"]
    per_unit += [f"Net benefit at {sum_of(view, price(value))}" for value in view.spec.willingness_to_pay]
    increments = [[name, *[LIMITS] * len(arms), LIMITS] for name in (in_currency(view, "Cost"), effect_name(view))]
    return [
        Table(
            in_currency(view, f"{view.title}: costs by category"),
            ["Category", *arms, "Difference (95% CI)"],
            [[name, *[MEAN] * len(arms), LIMITS] for name in categories],
        ),
        Table(
            f"{view.title}: incremental cost and effect",
            ["", *arms, "Incremental"],
            [*increments, *([name, *[""] * len(arms), LIMITS] for name in per_unit)],
        ),
    ]
