"""The words and numbers that a cost-effectiveness analysis's tables, figures and sentences share."""

from sap_pipeline.methods.economics.cost_effectiveness.keys import CostEffectiveness
from sap_pipeline.methods.economics.cost_effectiveness.plane import DOMINANT, DOMINATED, LESS_FOR_LESS, MORE_FOR_MORE
from sap_pipeline.methods.economics.money import money, money_decimals, price
from sap_pipeline.plan.outcomes.costing import Costing
from sap_pipeline.presentation.formats import NOTHING, decimals_of, plain, titled, words
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import Estimate, pick

Economic = View[CostEffectiveness]


def costing_of(view: Economic) -> Costing | None:
    return view.plan.outcomes[view.spec.cost].costing


def currency(view: Economic) -> str:
    costing = costing_of(view)
    return costing.currency if costing else view.plan.outcomes[view.spec.cost].unit or ""


def in_currency(view: Economic, text: str) -> str:
    """For a heading or an axis."""
    return text + (f" ({currency(view)})" if currency(view) else "")


def sum_of(view: Economic, amount: str) -> str:
    """For a sentence."""
    return f"{currency(view)} {amount}".strip()


def cost_decimals(view: Economic) -> int:
    return money_decimals(row.estimate for row in view.pick(quantity="mean_cost"))


def effect_decimals(view: Economic) -> int:
    return max(decimals_of(view.pick(quantity="incremental_effect")), 3 if view.spec.effect.qaly else 0)


def perspective(view: Economic) -> str | None:
    name, costing = view.spec.perspective, costing_of(view)
    return name and (titled(name, costing.perspectives[name]) if costing else words(name))


def effect_name(view: Economic) -> str:
    effect = view.spec.effect
    if effect.qaly:
        return "QALYs"
    return f"{view.plan.label_of(effect.source)} at {view.label(view.spec.effect_visit(view.plan))}"


def effect_unit(view: Economic) -> str:
    """What follows 'per'."""
    effect = view.spec.effect
    if effect.qaly:
        return "QALY"
    outcome, label = view.plan.outcomes[effect.source], view.plan.label_of(effect.source)
    if outcome.kind.summary == "proportion":
        return f"case of {label.lower() if label[1:].islower() else label}" + (
            " avoided" if outcome.better == "lower" else ""
        )
    return f"unit of improvement in {label}"


def ratio_text(view: Economic, row: Estimate | None) -> str:
    """A negative ratio is never printed: it could be the best result or the worst."""
    if row is None or row.note not in (MORE_FOR_MORE, LESS_FOR_LESS):
        return words(row.note or NOTHING) if row else NOTHING
    decimals, lost = cost_decimals(view), "QALY" if view.spec.effect.qaly else "unit"
    text = money(row.estimate, decimals) + (f" saved per {lost} lost" if row.note == LESS_FOR_LESS else "")
    if row.lower is None or row.upper is None:
        return text + (f" ({row.interval})" if row.interval else "")
    negative = DOMINANT if row.note == MORE_FOR_MORE else DOMINATED
    return f"{text} ({' to '.join(negative if end < 0 else money(end, decimals) for end in (row.lower, row.upper))})"


def varied_rows(view: Economic, name: str, quantity: str, arm: str) -> list[Estimate]:
    return [row for row in pick(view.rows, quantity=quantity, arm=arm) if row.given.get("sensitivity") == name]


def setting_text(row: Estimate) -> str:
    return f"× {plain(float(row.given['multiple']))}" if "multiple" in row.given else price(float(row.given["value"]))
