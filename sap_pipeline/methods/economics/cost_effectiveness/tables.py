"""The tables of a cost-effectiveness analysis."""

from dataclasses import replace

from sap_pipeline.methods.economics.cost_effectiveness.shared_costs import same_costs
from sap_pipeline.methods.economics.cost_effectiveness.words import (
    Economic,
    cost_decimals,
    costing_of,
    effect_decimals,
    effect_name,
    effect_unit,
    in_currency,
    ratio_text,
    setting_text,
    varied_rows,
)
from sap_pipeline.methods.economics.money import money, money_with_limits, price
from sap_pipeline.plan.outcomes.costing import Resource
from sap_pipeline.presentation.blocks import Table
from sap_pipeline.presentation.formats import NOTHING, fixed, percent, plain, sentence_case, titled, with_limits
from sap_pipeline.results.estimates import Estimate, Given, pick


def _value(row: Estimate | None) -> float | None:
    return row.estimate if row else None


def _differences(view: Economic, text: str) -> list[str]:
    return [view.with_arm(text, arm) for arm in view.treated_arms]


def resources_table(view: Economic) -> Table:
    costing, rows = costing_of(view), list[list[str]]()
    notes = ["Mean volume for each participant over the horizon, after any extrapolation."]
    for key, category in costing.counted_by(view.spec.perspective).items() if costing else ():
        rows.append([titled(key, category)])
        for name, resource in category.resources.items():
            means = [view.value(quantity="mean_volume", arm=arm, given={"resource": name}) for arm in view.arms]
            rows.append([titled(name, resource), _unit_price(resource), *(fixed(mean, 1) for mean in means)])
            if resource.price_by:
                notes.append(f"* {_price_bands(resource)}")
    header = ["Resource", in_currency(view, "Unit price"), *map(view.label, view.arms)]
    caption = f"{view.title}: unit prices and resource use"
    return Table(caption, header, rows, list(dict.fromkeys(notes)), key=f"resources of {view.name}")


def _unit_price(resource: Resource) -> str:
    return "By age and sex*" if resource.price is None else price(resource.price)


def _price_bands(resource: Resource) -> str:
    assert resource.price_by is not None
    return " ".join(
        f"{sex}: {', '.join(f'{price(amount)} from age {plain(age)}' for age, amount in sorted(bands.items()))}."
        for sex, bands in resource.price_by.prices.items()
    )


def categories_table(view: Economic) -> Table:
    costing, decimals = costing_of(view), cost_decimals(view)
    categories = costing.counted_by(view.spec.perspective) if costing else {}
    lines: list[tuple[str, Given]] = [(titled(name, each), {"category": name}) for name, each in categories.items()]
    rows = []
    for label, given in [*lines, ("Total", {})]:
        cells = [label]
        for arm in view.arms:
            mean, sd = (view.value(quantity=q, arm=arm, given=given) for q in ("category_cost", "category_sd"))
            cells.append(f"{money(mean, decimals)} ({money(sd, decimals)})")
        differences = (view.one(quantity="category_difference", arm=arm, given=given) for arm in view.treated_arms)
        rows.append(cells + [money_with_limits(row, decimals) for row in differences])
    sizes = {arm: fixed(view.value(quantity="participants", arm=arm), 0) for arm in view.arms}
    arms = [f"{view.label(arm)} (n = {size})" for arm, size in sizes.items()]
    note = "Mean (SD) for each participant, not adjusted" + (
        ", averaged over imputations" if view.spec.imputation else ""
    )
    adjusted = "The incremental cost in the next table comes from the model, and can differ from the total here."
    header = ["Category", *arms, *_differences(view, "Difference (95% CI)")]
    caption = in_currency(view, f"{view.title}: costs by category")
    return Table(caption, header, rows, [f"{note}.", adjusted], key=f"cost categories of {view.name}")


def increments_table(view: Economic) -> Table:
    decimals, treated = cost_decimals(view), view.treated_arms
    places = effect_decimals(view)

    def rows_of(quantity: str, arms: list[str]) -> list[Estimate | None]:
        return [view.one(quantity=quantity, arm=arm) for arm in arms]

    costs = [*rows_of("mean_cost", view.arms), *rows_of("incremental_cost", treated)]
    effects = [*rows_of("mean_effect", view.arms), *rows_of("incremental_effect", treated)]
    ratios = [ratio_text(view, row) for row in rows_of("icer", treated)]
    rows = [
        [in_currency(view, "Cost"), *(money_with_limits(row, decimals) for row in costs)],
        [effect_name(view), *(with_limits(row, places) for row in effects)],
        [f"ICER, per {effect_unit(view)}", *[""] * len(view.arms), *ratios],
    ]
    notes = [
        "Model-based means over the participants analysed, with 95% CIs. ICER, incremental cost-effectiveness ratio. "
        "Dominant is cheaper and more effective, and dominated the reverse. The ICER's interval is unbounded when "
        "that of the incremental effect includes zero; net benefit then shows the uncertainty."
    ]
    if shared := same_costs(view):
        del rows[0]
        notes.append(f"Costs are those of '{shared.title}'.")
    outcome = view.plan.outcomes[view.spec.effect.source]
    if not view.spec.effect.qaly and outcome.better == "lower":
        notes.append("Lower is better, so the incremental effect is control's mean less the arm's.")
    for arm in treated:
        quantities = ("incremental_cost", "incremental_effect")
        cost, effect = (view.one(quantity=name, arm=arm, given={"data": "observed"}) for name in quantities)
        if cost and effect:
            people = view.value(quantity="participants", arm=None, given={"data": "observed"})
            notes.append(
                f"In the {fixed(people, 0)} complete cases, {view.versus(arm)}: incremental cost "
                f"{money(cost.estimate, decimals)}, incremental effect {fixed(effect.estimate, places)}."
            )
    header = ["", *map(view.label, view.arms), *_differences(view, "Incremental")]
    return Table(f"{view.title}: incremental cost and effect", header, rows, notes)


def net_benefit_table(view: Economic) -> Table:
    several, rows = len(view.treated_arms) > 1, []
    values, shared = view.spec.willingness_to_pay, same_costs(view)
    # Where nothing is paid for the effect, net benefit is the saving alone.
    zero_shown = shared is not None and 0 in shared.spec.willingness_to_pay and 0 in values and len(values) > 1
    for arm in view.treated_arms if values else ():
        if several:
            rows.append([view.versus(arm)])
        for value in (value for value in values if value or not zero_shown):
            benefit, *shares = (
                view.one(quantity=quantity, arm=arm, given={"willingness_to_pay": value})
                for quantity in (
                    "net_benefit",
                    "probability_cost_effective",
                    *(["probability_best"] if several else []),
                )
            )
            benefit_text = money_with_limits(benefit, cost_decimals(view))
            rows.append([price(value), benefit_text, *(percent(_value(share), 0) for share in shares)])
    header = [
        in_currency(view, f"Willingness to pay per {effect_unit(view)}"),
        "Incremental net benefit (95% CI)",
        "Probability cost-effective",
        *(["Probability best of all arms"] if several else []),
    ]
    note = (
        "Net benefit is willingness to pay times incremental effect, less incremental cost. The probability is the "
        "share of bootstrap samples in which it is positive."
    )
    if shared and zero_shown:
        note += f" At a willingness to pay of 0, both are those of '{shared.title}'."
    return Table(f"{view.title}: net monetary benefit", header, rows, [note])


def quadrants_table(view: Economic) -> Table:
    shares = {arm: pick(view.rows, quantity="quadrant_share", arm=arm) for arm in view.treated_arms}
    rows = [[view.versus(arm), *(percent(row.estimate) for row in own)] for arm, own in shares.items() if own]
    names = dict.fromkeys(sentence_case(str(row.given["quadrant"])) for own in shares.values() for row in own)
    return Table(f"{view.title}: bootstrap samples in each quadrant of the plane", ["Comparison", *names], rows)


def sensitivity_table(view: Economic) -> Table:
    """Without its column of costs if the analysis that has the same costs varied them in the same ways."""

    def varied_costs(each: Economic) -> set[tuple[object, ...]]:
        rows = (row for row in each.rows if row.quantity == "incremental_cost")
        return {(row.arm, *row.given.items(), row.estimate) for row in rows if "data" not in row.given}

    table, shared = _one_way_table(view), same_costs(view)
    if shared is None or not varied_costs(view) <= varied_costs(shared):
        return table
    header, *rows = ([*row[:2], *row[3:]] for row in (table.header, *table.rows))
    notes = [*table.notes, f"The incremental costs are those of '{shared.title}'."]
    return replace(table, header=header, rows=rows, notes=notes)


def _one_way_table(view: Economic) -> Table:
    rows = []
    decimals = effect_decimals(view)

    def line(label: str, setting: str, arm: str, given: Given) -> list[str]:
        quantities = ("incremental_cost", "incremental_effect", "icer")
        cost, effect, ratio = (view.one(quantity=quantity, arm=arm, given=given) for quantity in quantities)
        point = ratio and Estimate(view.name, None, "icer", estimate=ratio.estimate, note=ratio.note)
        cells = money(_value(cost), cost_decimals(view)), fixed(_value(effect), decimals), ratio_text(view, point)
        return [label, setting, *cells]

    for arm in view.treated_arms if view.spec.sensitivity else ():
        if len(view.treated_arms) > 1:
            rows.append([view.versus(arm)])
        rows.append(line("As planned", NOTHING, arm, {}))
        for name, variation in view.spec.sensitivity.items():
            for index, row in enumerate(varied_rows(view, name, "incremental_cost", arm)):
                rows.append(line("" if index else titled(name, variation), setting_text(row), arm, row.given))
    header = ["Input", "Setting", in_currency(view, "Incremental cost"), "Incremental effect", "ICER"]
    note = "One input is changed at a time, and the models are fitted again to the same participants."
    return Table(f"{view.title}: one-way sensitivity analyses", header, rows, [note], 2)
