"""Ratios of several effects can rest on the same costs, which the report then gives once."""

from sap_pipeline.methods.economics.cost_effectiveness.keys import CostEffectiveness
from sap_pipeline.methods.economics.cost_effectiveness.words import Economic
from sap_pipeline.presentation.view import View


def reported_before(view: Economic) -> list[Economic]:
    """The economic analyses that a reader meets first: the primary ones, and then the others in the plan's order."""
    specs = {name: spec for name, spec in view.plan.analyses.items() if isinstance(spec, CostEffectiveness)}
    names = sorted(specs, key=lambda name: name not in view.plan.primary_analyses)
    return [View(view.results, name, specs[name]) for name in names[: names.index(view.name)]]


def same_costs(view: Economic) -> Economic | None:
    """The first analysis whose mean and incremental costs, with their limits, are this one's too."""

    def costs(each: Economic) -> list[tuple[object, ...]]:
        rows = [*each.pick(quantity="mean_cost"), *each.pick(quantity="incremental_cost")]
        return [(row.quantity, row.arm, row.estimate, row.lower, row.upper) for row in rows]

    if view.name in view.plan.primary_analyses or not costs(view):  # a primary answer must stand alone
        return None
    return next((each for each in reported_before(view) if costs(each) == costs(view)), None)
