"""`budget_impact` in the report."""

from typing import TYPE_CHECKING, Any

from sap_pipeline.errors import counted, listed
from sap_pipeline.methods.economics.budget_impact.keys import BudgetImpact, Input
from sap_pipeline.methods.economics.cost_effectiveness.figures import money_ticks
from sap_pipeline.methods.economics.money import money, money_decimals, price, priced_in
from sap_pipeline.presentation.blocks import INDENT, Block, Figure, Paragraph, Table
from sap_pipeline.presentation.drawing import legend, panels, panels_height, series_label, series_style, wrapped
from sap_pipeline.presentation.formats import fixed, plain, stated_percent, titled, uncapitalised, words
from sap_pipeline.presentation.main_report import TopicBlocks
from sap_pipeline.presentation.prose import Prose, Reference
from sap_pipeline.presentation.quantities import name_of
from sap_pipeline.presentation.view import View, view_of
from sap_pipeline.results.estimates import Given, pick

if TYPE_CHECKING:
    import matplotlib.figure

SULLIVAN = Reference(
    "Sullivan and others 2014",
    "Sullivan SD, Mauskopf JA, Augustovski F, and others. Budget impact analysis - principles of good practice: "
    "report of the ISPOR 2012 Budget Impact Analysis Good Practice II Task Force. Value Health 2014;17:5-14.",
)
_YEARS_SHOWN = 5
Budget = View[BudgetImpact]


def prose(view: Budget) -> Prose:
    spec, tense = view.spec, view.tense

    def people(counts: dict[str, float]) -> str:
        return listed((f"{price(count)} people in '{words(state)}'" for state, count in counts.items()), 50)

    joined = tense("joined", "will join")
    joining = f", and {people(spec.entering)} {joined} in each later cycle" if spec.entering else ""
    counting = "halfway through each cycle" if spec.half_cycle_correction else "at the start of each cycle"
    rate = f"{stated_percent(spec.discount)} a year"
    discounting = f"{tense.were} discounted by {rate}" if spec.discount else f"{tense.were_not} discounted"
    text = (
        f"Budget impact {SULLIVAN} {tense('came', 'will come')} from a Markov cohort model with "
        f"{counted(len(spec.states), 'state')}, run for {counted(spec.horizon_years, 'year')} with "
        f"{counted(spec.cycles_per_year, 'cycle')} a year. It {tense('started', 'will start')} with "
        f"{people(spec.cohort)}{joining}. People {tense.were} counted {counting}, and costs {discounting}. Uptake of "
        f"{listed(map(stated_percent, spec.uptake), 50)} {tense.was} compared with none. Inputs {tense.were} held at "
        "their estimates, so the results are scenarios and have no confidence intervals."
    )
    return Prose(text, (SULLIVAN,))


def model(spec: BudgetImpact) -> str:
    return "a Markov cohort model"


def answers(view: Budget) -> list[str]:
    spec, found = view.spec, []
    for arm in view.treated_arms:
        changes = []
        for name in spec.perspectives:
            total = _value(view, "budget_impact", arm, {"perspective": name, "uptake": max(spec.uptake)}) or 0
            amount = f"{spec.currency or ''} {money(abs(total), _decimals(view))}".strip()
            changes.append(f"{'save' if total < 0 else 'cost a further'} {amount} ({_payer(view, name)})")
        found.append(
            f"Over {counted(spec.horizon_years, 'year')}, {stated_percent(max(spec.uptake))} uptake of "
            f"{view.label(arm)} in place of {view.reference()} would {listed(changes)}."
        )
    return found


def main(view: Budget) -> TopicBlocks:
    """The first page has a primary analysis's answer, so that one gets its table."""
    if view.name in view.plan.primary_analyses:
        return {"economics": [_impact(view)]}
    scope = "This is a scenario, without limits, and counts only the costs that the plan lists for each perspective."
    for name, payer in view.spec.perspectives.items():
        labels = {key: titled(key, each) for _, own in payer.trial_costs(view.plan) for key, each in own.items()}
        if paid := [uncapitalised(labels[key]) for key in payer.pays_for]:
            scope += f" Of the trial's costs, {_payer(view, name)} pays only for {listed(paid, 20)}."
    return {"economics": [Paragraph(" ".join([*answers(view), scope]), lead=f"{view.title}.")]}


def blocks(view: Budget) -> list[Block]:
    return [_impact(view), _inputs(view), _trace(view)]


def _value(view: Budget, quantity: str, arm: str, given: Given) -> float | None:
    return view.value(quantity=quantity, arm=arm, given=given)


def _payer(view: Budget, name: str) -> str:
    return titled(name, view.spec.perspectives[name])


def _decimals(view: Budget) -> int:
    return money_decimals(row.estimate for row in pick(view.rows, quantity="budget"))


def _impact(view: Budget) -> Table:
    spec, control, decimals = view.spec, view.plan.design.control, _decimals(view)
    years = range(1, min(spec.horizon_years, _YEARS_SHOWN) + 1)

    def sums(quantity: str, arm: str, name: str, uptake: float) -> list[str]:
        given: Given = {"perspective": name, "uptake": uptake}
        spans = [*(given | {"year": year} for year in years), given]
        return [money(_value(view, quantity, arm, span), decimals) for span in spans]

    rows = []
    for name in spec.perspectives:
        rows += [[_payer(view, name)], ["Budget with no uptake", *sums("budget", control, name, 0)]]
        for arm in view.treated_arms:
            of = f" of {view.label(arm)}" if len(view.treated_arms) > 1 else ""
            rows += [[f"Change at {stated_percent(u)}{of}", *sums("budget_impact", arm, name, u)] for u in spec.uptake]
    prices = priced_in(spec.currency, spec.price_year)
    header = ["Scenario", *(f"Year {year}" for year in years), f"All {counted(spec.horizon_years, 'year')}"]
    caption = f"{view.title}: budget by year and uptake" + (f" ({prices})" if prices else "")
    return Table(caption, header, rows, ["A negative change is a saving. These are scenarios, without intervals."])


def _inputs(view: Budget) -> Table:
    spec, rows = view.spec, [["Transition probabilities"]]
    for state, row in spec.transitions.items():
        for to, entry in row.items():
            values = (_value(view, "transition_probability", arm, {"from": state, "to": to}) for arm in view.arms)
            rows.append([f"{words(state)} to {words(to)}", _source(view, entry), *(fixed(each, 3) for each in values)])
    for name, payer in spec.perspectives.items():
        rows.append([f"Cost for each person: {_payer(view, name)}"])
        for state, parts in payer.costs.items():
            rows += _cost_rows(view, {"perspective": name, "state": state}, parts)
    months = "month" if spec.cycle_months == 1 else "months"
    caption = f"{view.title}: inputs for a cycle of {plain(spec.cycle_months)} {months}"
    return Table(caption, ["Input", "Source", *map(view.label, view.arms)], rows, text_columns=2)


def _cost_rows(view: Budget, given: Given, parts: tuple[Input, ...]) -> list[list[str]]:
    def amounts(quantity: str, given: Given) -> list[str]:
        return [money(_value(view, quantity, arm, given), 2) for arm in view.arms]

    source = "The sum of" if parts[1:] else _source(view, parts[0])
    rows = [[words(str(given["state"])), source, *amounts("state_cost", given)]]
    for number, part in enumerate(parts, 1) if parts[1:] else ():
        rows.append(["", INDENT + _source(view, part), *amounts("state_cost_part", given | {"part": number})])
    return rows


def _source(view: Budget, entry: Input) -> str:
    if entry.analysis is None:
        text = "The rest of the row" if entry.rest else "Plan"
    else:
        what = [
            entry.outcome and view.plan.label_of(entry.outcome),
            view.label(entry.visit),
            *map(words, entry.given.values()),
        ]
        analysis = view_of(view.results, entry.analysis).title
        text = f"{analysis}: {', '.join(filter(None, what)) or name_of(str(entry.quantity))}"
    return text + (f", converted from {plain(entry.over_months)} months" if entry.over_months else "")


def _trace(view: Budget) -> Figure:
    spec = view.spec

    def draw(figure: "matplotlib.figure.Figure") -> None:
        grid = panels(figure, len(spec.states))
        for axes, state in zip(grid, spec.states, strict=True):
            for arm in view.arms:
                rows = [row for row in pick(view.rows, quantity="occupancy", arm=arm) if row.given["state"] == state]
                years = [float(row.given["cycle"]) / spec.cycles_per_year for row in rows]
                style: dict[str, Any] = series_style(view.results.arms.index(arm)) | {"marker": ""}
                axes.plot(years, [row.estimate or 0 for row in rows], label=series_label(view.label(arm)), **style)
            axes.set(title=wrapped(words(state), 28), xlabel="Years", ylim=(0, None))
            money_ticks(axes.yaxis)
        grid[0].set_ylabel("People")
        legend(figure, grid[0])

    caption = f"{view.title}: people in each state as each cycle opens, if everyone had each treatment."
    return Figure(caption, draw, panels_height(len(spec.states)))
