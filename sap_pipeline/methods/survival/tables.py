"""The tables, and the lines of the table of all outcomes, that analyses of a time to an event share."""

from collections.abc import Callable, Sequence

from sap_pipeline.methods.survival.keys import HazardRegression, SurvivalAnalysis
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome, comparisons_key, hypotheses_table
from sap_pipeline.presentation.formats import NOTHING, bracketed, fixed, on_scale, p_value, percent
from sap_pipeline.presentation.main_report import ArmCell, OutcomeLine
from sap_pipeline.presentation.quantities import name_of
from sap_pipeline.presentation.view import View, unit_of
from sap_pipeline.results.analysed import OBSERVED_DATA
from sap_pipeline.results.estimates import Estimate, Given

Cell = Callable[[Estimate], str]
_EVENTS = "events (%)"
_TESTS = {"log_rank": "Log-rank test", "gray_test": "Gray's test"}


def arm_row(
    view: View[SurvivalAnalysis], outcome: str, label: str, quantity: str, cell: Cell, given: Given | None = None
) -> Rows:
    """One quantity in each arm; no row if the analysis does not give it."""
    found = [view.one(outcome=outcome, quantity=quantity, arm=arm, given=given or {}) for arm in view.arms]
    return [[label, *(cell(row) if row else NOTHING for row in found)]] if any(found) else []


def arms_table(view: View[SurvivalAnalysis], more: Callable[[str], Rows], notes: Sequence[str] = ()) -> Table:
    """How follow-up ended in each arm, and then each outcome's `more` rows."""

    def count(row: Estimate) -> str:
        return fixed(row.estimate, 0)

    def rows_of(outcome: str) -> Rows:
        labels = {"participants": "Participants", "events": "Events"}
        if view.value(outcome=outcome, quantity="competing_events", arm=None):
            labels["competing_events"] = "Competing events"
        labels["censored"] = "Censored"
        rows = [row for quantity, label in labels.items() for row in arm_row(view, outcome, label, quantity, count)]
        at_risk = bracketed("Time at risk", view.plan.design.time_unit or "")
        return rows + arm_row(view, outcome, at_risk, "person_time", lambda row: fixed(row.estimate, 1)) + more(outcome)

    return Table(f"{view.title}: results by arm", ["", *map(view.label, view.arms)], by_outcome(view, rows_of), notes)


def comparisons_table(view: View[SurvivalAnalysis], quantities: Sequence[str], notes: Sequence[str] = ()) -> Table:
    """These estimates and tests, for each comparison of arms."""

    def line(row: Estimate) -> list[str]:
        if row.quantity in _TESTS:
            statistic = row.note or f"χ² = {fixed(row.estimate)}"
            return [_TESTS[row.quantity], view.versus(row.arm), statistic, p_value(row.p)]
        details = "observed data alone" if row.given == OBSERVED_DATA else unit_of(view.plan, row.outcome, row.quantity)
        label = bracketed(name_of(row.quantity) + view.at(row), details)
        return [label, view.versus(row.arm), view.shown(row), p_value(row.p)]

    def rows_of(outcome: str) -> Rows:
        own = [row for row in view.rows if row.outcome == outcome and set(row.given) <= {"time", *OBSERVED_DATA}]
        return [line(row) for quantity in quantities for row in own if row.quantity == quantity]

    header = ["Measure", "Comparison", "Estimate (95% CI)", "p"]
    notes = [*notes, "p-values are two-sided, against no difference. CI, confidence interval."]
    caption = f"{view.title}: comparisons between arms"
    return Table(caption, header, by_outcome(view, rows_of), notes, 2, key=comparisons_key(view))


def median_in_words(view: View[SurvivalAnalysis], row: Estimate) -> str:
    """'103 (54 to 126)', where any of the three may be 'not reached'."""
    decimals = view.precision.of(row)
    middle, lower, upper = (
        "not reached" if value is None else on_scale(row, value, decimals)
        for value in (row.estimate, row.lower, row.upper)
    )
    return middle if row.lower is None else f"{middle} ({lower} to {upper})"


def events_line(
    view: View[SurvivalAnalysis], outcome: str, comparisons: Sequence[Estimate], note: str = ""
) -> OutcomeLine:
    def cell(arm: str) -> ArmCell:
        size, events = (view.value(outcome=outcome, quantity=name, arm=arm) for name in ("participants", "events"))
        return ArmCell(size, f"{fixed(events, 0)} ({percent((events or 0) / size, 0)})" if size else NOTHING)

    return OutcomeLine(
        outcome, _EVENTS, {arm: cell(arm) for arm in view.arms}, comparisons, when="Follow-up", note=note
    )


def estimates_line(
    view: View[SurvivalAnalysis], outcome: str, own: str, compared: str, when: str, given: Given
) -> OutcomeLine:
    """Each arm's estimate of `own`. Under censoring it stands in for what could not be observed."""

    def cell(arm: str) -> ArmCell:
        row = view.one(outcome=outcome, quantity=own, arm=arm, given=given)
        text = NOTHING if row is None or row.estimate is None else on_scale(row, row.estimate, view.precision.of(row))
        return ArmCell(view.value(outcome=outcome, quantity="participants", arm=arm), text)

    label = bracketed(f"{name_of(own)} {when}", unit_of(view.plan, outcome, own))
    note = "Values at or up to a stated time are estimates that allow for censoring."
    comparisons = view.pick(outcome=outcome, quantity=compared, given=given)
    cells = {arm: cell(arm) for arm in view.arms}
    return OutcomeLine(outcome, _EVENTS, cells, comparisons, when=label, note=note, is_estimated=True)


def regression_blocks(view: View[HazardRegression]) -> list[Block]:
    ratios = comparisons_table(view, view.spec.comparisons(view.plan, None))
    return [hypotheses_table(view), ratios, arms_table(view, lambda _: [])]


def regression_lines(view: View[HazardRegression]) -> list[OutcomeLine]:
    ratios = {
        name: view.pick(outcome=name, quantity=view.spec.comparisons(view.plan, name)[0]) for name in view.outcomes
    }
    return [events_line(view, name, rows) for name, rows in ratios.items()]
