"""`rank_test` in the report."""

from sap_pipeline.errors import listed
from sap_pipeline.methods.rank_test.fit import BETWEEN, EXACT, WITHIN
from sap_pipeline.methods.rank_test.keys import RankTest
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome
from sap_pipeline.presentation.formats import NOTHING, decimals_for, fixed, limits, p_phrase, p_value, point
from sap_pipeline.presentation.prose import Prose, Reference, cited, joined
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import Estimate

HOLLANDER = Reference(
    "Hollander and others 2014",
    "Hollander M, Wolfe DA, Chicken E. Nonparametric Statistical Methods. 3rd ed. Hoboken: Wiley; 2014.",
)
_COMPARED = {"value": "difference", "change": "difference in change"}


def prose(view: View[RankTest]) -> Prose:
    tests = {test for outcome in view.spec.outcome for test in view.spec.tests_of(view.plan, outcome)}
    what = "values" if view.spec.summary == "value" else "changes from baseline"
    sentences = {
        "mann_whitney": f"The arms' {what} were compared by the Mann-Whitney test.",
        "wilcoxon": "Change from baseline within each arm was tested by Wilcoxon's signed-rank test.",
        "friedman": "Friedman's test compared the visits within each arm, among those seen at all of them.",
    }
    found = Prose("Values are described by medians and quartiles.")
    found += joined(Prose(text) for test, text in sentences.items() if test in tests)
    if tests - {"friedman"}:
        found += cited(
            "Estimates are Hodges and Lehmann's, with limits from inverting the test {}. Tests are exact for samples "
            "under 50 with no ties or zeros, and otherwise normal, corrected for ties and continuity.",
            HOLLANDER,
        )
    return found


def model(spec: RankTest) -> str:
    return "rank tests, with Hodges-Lehmann estimates"


def blocks(view: View[RankTest]) -> list[Block]:
    return [_medians(view), _between(view), _within(view), _friedman(view)]


def answers(view: View[RankTest]) -> list[str]:
    """At the last visit: between arms if they are compared, or else within them."""
    found = []
    for outcome in view.outcomes:
        between = view.pick(outcome=outcome, quantity=BETWEEN[view.spec.summary])
        rows = between or view.pick(outcome=outcome, quantity=WITHIN)
        for row in (row for row in rows if row.visit == rows[-1].visit):
            who = view.versus(row.arm) if between else view.label(row.arm)
            what = _COMPARED[view.spec.summary] if between else "change from baseline"
            found.append(
                f"{view.plan.label_of(outcome)} at {view.label(row.visit)}, {who}: {_phrase(view, row, what)}."
            )
    return found


def _phrase(view: View[RankTest], row: Estimate, what: str) -> str:
    if row.estimate is None:
        return "not estimable"
    decimals, unit = view.precision.of(row), view.plan.outcomes[str(row.outcome)].unit
    interval = f"95% CI {limits(row, decimals)}" if row.lower is not None else row.note
    grounds = "; ".join(filter(None, (interval, "" if row.p is None else p_phrase(row.p))))
    return f"the Hodges-Lehmann {what} was {point(row, decimals)}{' ' + unit if unit else ''} ({grounds})"


def _medians(view: View[RankTest]) -> Table:
    def rows_of(outcome: str) -> Rows:
        lower, middle, upper = (
            {(row.visit, row.arm): row for row in view.pick(outcome=outcome, quantity=name)}
            for name in ("lower_quartile", "median", "upper_quartile")
        )
        spreads = (((upper[cell].estimate or 0) - (lower[cell].estimate or 0)) / 5 for cell in middle)
        decimals = max(decimals_for(spreads), view.precision.of_outcome(outcome))

        def summary(cell: tuple[str, str]) -> str:
            if cell not in middle:
                return NOTHING
            median, low, high = (point(rows[cell], decimals) for rows in (middle, lower, upper))
            return f"{median} ({low} to {high})"

        rows: Rows = []
        for visit in view.spec.reported_visits(view.plan, outcome):
            cells = [(visit, arm) for arm in view.arms]
            sizes = " / ".join(fixed(middle[cell].n if cell in middle else 0, 0) for cell in cells)
            rows.append([view.label(visit), sizes, *map(summary, cells)])
        return rows

    header = ["Visit", "n", *map(view.label, view.arms)]
    note = "n, people in each arm with a value at the visit."
    return Table(f"{view.title}: medians (quartiles) by arm", header, by_outcome(view, rows_of), [note])


def _between(view: View[RankTest]) -> Table:
    what, control = _COMPARED[view.spec.summary], view.reference()
    note = f"The Hodges-Lehmann estimate is the median of all pairwise differences from {control}."
    title = f"{view.title}: Mann-Whitney tests between arms"
    return _shifts(view, title, BETWEEN[view.spec.summary], "mann_whitney", [what.capitalize(), "W"], note)


def _within(view: View[RankTest]) -> Table:
    note = (
        "The Hodges-Lehmann estimate is the median of all pairwise means of the changes. People with no change count "
        "in it, but not in the test."
    )
    title = f"{view.title}: Wilcoxon tests of change from baseline"
    return _shifts(view, title, WITHIN, "wilcoxon", ["Change", "V"], note)


def _shifts(view: View[RankTest], title: str, quantity: str, test: str, names: list[str], note: str) -> Table:
    def rows_of(outcome: str) -> Rows:
        shifts, tests = (view.pick(outcome=outcome, quantity=name) for name in (quantity, test))
        return [
            [
                view.label(shift.visit),
                view.label(shift.arm),
                fixed(shift.n, 0),
                view.shown(shift),
                fixed(tested.estimate, 1),
                p_value(tested.p) + ("*" if tested.note == EXACT else ""),
            ]
            for shift, tested in zip(shifts, tests, strict=True)
        ]

    notes = [note, "p-values are two-sided, from the normal approximation."]
    if view.one(quantity=test, note=EXACT):
        notes[1] = "p-values are two-sided: * exact, and otherwise from the normal approximation."
    if any(row.estimate is not None and row.lower is None for row in view.pick(quantity=quantity)):
        notes.append("An estimate without limits has too few values for them.")
    return Table(
        title, ["Visit", "Arm", "n", f"{names[0]} (95% CI)", names[1], "p"], by_outcome(view, rows_of), notes, 2
    )


def _friedman(view: View[RankTest]) -> Table:
    def rows_of(outcome: str) -> Rows:
        return [
            [view.label(row.arm), fixed(row.n, 0), fixed(row.estimate), fixed(row.df_numerator, 0), p_value(row.p)]
            for row in view.pick(outcome=outcome, quantity="friedman")
        ]

    schedules = {view.spec.friedman_visits(view.plan, outcome) for outcome in view.outcomes}
    visits = listed(map(view.label, schedules.pop())) if len(schedules) == 1 else "every visit"
    header, note = ["Arm", "n", "Chi-square", "df", "p"], f"n, people with a value at {visits}."
    return Table(f"{view.title}: Friedman tests of change over time", header, by_outcome(view, rows_of), [note])
