"""Whether the signs of incremental cost and effect survive other ways to estimate them."""

from collections.abc import Iterator, Sequence

from sap_pipeline.errors import listed
from sap_pipeline.methods.economics.cost_effectiveness.words import (
    Economic,
    cost_decimals,
    effect_decimals,
    sum_of,
    varied_rows,
)
from sap_pipeline.methods.economics.money import money
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.formats import fixed, lower_first, titled, uncapitalised
from sap_pipeline.presentation.main_report import Robustness
from sap_pipeline.presentation.view import View
from sap_pipeline.results.analysed import OBSERVED_DATA

_QUANTITIES = {"incremental_cost": "incremental cost", "incremental_effect": "incremental effect"}


def robustness(view: Economic, others: Sequence[View[Analysis]]) -> Robustness:
    sentences, doubts = [], []
    for arm in view.treated_arms:
        for quantity, name in _QUANTITIES.items():
            main, found = view.value(quantity=quantity, arm=arm), list(_alternatives(view, others, quantity, arm))
            if main is None or not found:
                continue
            what = f"The {name}" + (f" of {view.label(arm)}" if view.treated_arms[1:] else "")
            if reversals := {how: value for how, value in found if value * main < 0}:
                shown = (f"{how} ({_shown(view, quantity, value)})" for how, value in reversals.items())
                sentences.append(f"{what} changes sign {listed(shown, len(reversals))}.")
                doubts.append(f"{lower_first(what)} changes sign {listed(reversals, len(reversals))}.")
            else:
                sentences.append(f"{what} keeps its sign in every other analysis of it.")
    failed = [f"'{other.title}' could not be judged: it failed." for other in others if not other.rows]
    return Robustness(" ".join([*sentences, *failed]), doubts)


def _alternatives(
    view: Economic, others: Sequence[View[Analysis]], quantity: str, arm: str
) -> Iterator[tuple[str, float]]:
    rows = [("in the complete cases", view.one(quantity=quantity, arm=arm, given=OBSERVED_DATA))]
    if quantity == "incremental_cost":
        rows.insert(0, ("without adjustment", view.one(quantity="category_difference", arm=arm)))
    rows += [(f"in '{other.title}'", other.one(quantity=quantity, arm=arm)) for other in others]
    for name, variation in view.spec.sensitivity.items():
        how = f"on varying the {uncapitalised(titled(name, variation))}"
        rows += [(how, row) for row in varied_rows(view, name, quantity, arm)]
    return ((how, row.estimate) for how, row in rows if row and row.estimate is not None)


def _shown(view: Economic, quantity: str, value: float) -> str:
    if quantity == "incremental_cost":
        return sum_of(view, money(value, cost_decimals(view)))
    return fixed(value, effect_decimals(view))
