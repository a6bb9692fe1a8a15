"""`rank_test` in the report."""

from dataclasses import replace

from sap_pipeline.errors import listed
from sap_pipeline.methods.rank_test.fit import BETWEEN, EXACT, WITHIN, probability_name
from sap_pipeline.methods.rank_test.keys import RankTest
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.estimates.outcome_lines import lines_by_visit
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome
from sap_pipeline.presentation.formats import (
    NOTHING,
    decimals_for,
    fixed,
    limits,
    p_phrase,
    p_value,
    point,
    sentence_case,
)
from sap_pipeline.presentation.main_report import OutcomeLine
from sap_pipeline.presentation.prose import Prose, Reference, cited, joined
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.stats.inference.distributions import LEVEL

HOLLANDER = Reference(
    "Hollander and others 2014",
    "Hollander M, Wolfe DA, Chicken E. Nonparametric Statistical Methods. 3rd ed. Hoboken: Wiley; 2014.",
)
BRUNNER_MUNZEL = Reference(
    "Brunner and Munzel 2000",
    "Brunner E, Munzel U. The nonparametric Behrens-Fisher problem: asymptotic theory and a small-sample "
    "approximation. Biom J 2000;42:17-25.",
)
VAN_ELTEREN = Reference(
    "van Elteren 1960",
    "van Elteren PH. On the combination of independent two-sample tests of Wilcoxon. Bull Int Stat Inst "
    "1960;37:351-361.",
)
_COMPARED = {"value": "difference", "change": "difference in change"}


def prose(view: View[RankTest]) -> Prose:
    spec, tense = view.spec, view.tense
    tests = {test for outcome in spec.outcome for test in spec.tests_of(view.plan, outcome)}
    what = "values" if spec.summary == "value" else "changes from baseline"
    how = f"van Elteren's test {VAN_ELTEREN}, stratified by {_strata(view)}" if spec.strata else "the Mann-Whitney test"
    sentences = {
        "kruskal_wallis": f"The {what} of all arms {tense.were} compared together by the Kruskal-Wallis test.",
        "mann_whitney": f"The arms' {what} {tense.were} compared by {how}.",
        "wilcoxon": f"Change from baseline within each arm {tense.was} tested by Wilcoxon's signed-rank test.",
        "friedman": f"The visits {tense.were} compared within each arm by Friedman's test, among those seen at each.",
    }
    found = Prose("Values are described by medians and quartiles.", (VAN_ELTEREN,) if spec.strata else ())
    found += joined(Prose(text) for test, text in sentences.items() if test in tests)
    if "mann_whitney" in tests:
        found += cited(
            "The effect is the probability that a participant in one arm does better than one in the other, or has a "
            "higher value where neither way is better. Ties count half, and its limits are on the logit scale {}.",
            BRUNNER_MUNZEL,
        )
    if tests & {"mann_whitney", "wilcoxon"}:
        found += cited(
            "Shifts are Hodges and Lehmann's, with limits from inverting the test {}. Unstratified tests are exact for "
            "samples under 50 with no ties or zeros, and otherwise normal, corrected for ties and continuity.",
            HOLLANDER,
        )
    return found


def _strata(view: View[RankTest]) -> str:
    return listed(map(view.plan.label_of, view.spec.strata))


def model(spec: RankTest) -> str:
    return "rank tests, with Hodges-Lehmann estimates"


def blocks(view: View[RankTest]) -> list[Block]:
    return [_medians(view), _over_arms(view), _between(view), _within(view), _friedman(view)]


def outcome_lines(view: View[RankTest]) -> list[OutcomeLine]:
    return [
        line
        for outcome in view.outcomes
        for line in lines_by_visit(view, outcome, probability_name(view.plan, outcome), BETWEEN[view.spec.summary])
    ]


def answers(view: View[RankTest]) -> list[str]:
    """At the last visit: between arms if they are compared, or else within them."""
    found = []
    for outcome in view.outcomes:
        between = view.pick(outcome=outcome, quantity="kruskal_wallis")
        between += view.pick(outcome=outcome, quantity=probability_name(view.plan, outcome))
        rows = between or view.pick(outcome=outcome, quantity=WITHIN)
        for row in (row for row in rows if row.visit == rows[-1].visit):
            about = f"{view.plan.label_of(outcome)}{view.at(row)}"
            if row.quantity == "kruskal_wallis":
                result = "not estimable" if row.p is None else p_phrase(row.p)
                found.append(f"{about}, all arms together by the Kruskal-Wallis test: {result}.")
            elif between:
                found.append(f"{about}, {view.versus(row.arm)}: {_probability_in_words(view, row)}")
            else:
                found.append(f"{about}, {view.label(row.arm)}: {_phrase(view, row, 'change from baseline')}.")
    return found


def _probability_in_words(view: View[RankTest], row: Estimate) -> str:
    shift = view.one(outcome=row.outcome, quantity=BETWEEN[view.spec.summary], arm=row.arm, visit=row.visit)
    if row.estimate is None or shift is None:
        return "not estimable."
    own, other, better = view.subject(row.arm), view.reference(row.arm), view.better(row)
    what = "a better outcome" if better else f"a higher {view.spec.summary}"
    text = f"the probability of {what} with {own} than with {other} was {_with_grounds(view, row)}"
    text += ", where 0.5 is no difference."
    if row.p is not None and row.p < 1 - LEVEL:
        ahead = own if row.estimate > row.measure.null else other
        text += f" That favours {ahead}." if better else f" Values tend to be higher with {ahead}."
    if shift.estimate == 0:  # as with most tied data, where it says nothing
        return text
    return f"{text} {sentence_case(_phrase(view, replace(shift, p=None), _COMPARED[view.spec.summary]))}."


def _phrase(view: View[RankTest], row: Estimate, what: str) -> str:
    if row.estimate is None:
        return "not estimable"
    return f"the Hodges-Lehmann {what} was {_with_grounds(view, row, view.plan.outcomes[str(row.outcome)].unit)}"


def _with_grounds(view: View[RankTest], row: Estimate, unit: str | None = None) -> str:
    decimals = view.precision.of(row)
    interval = f"95% CI {limits(row, decimals)}" if row.lower is not None else row.note
    grounds = "; ".join(filter(None, (interval, "" if row.p is None else p_phrase(row.p))))
    return f"{point(row, decimals)}{' ' + unit if unit else ''} ({grounds})"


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
    note = f"n, people in each arm with a value{view.plan.design.if_visits(' at the visit')}."
    return Table(f"{view.title}: medians (quartiles) by arm", header, by_outcome(view, rows_of), [note])


def _over_arms(view: View[RankTest]) -> Table:
    def rows_of(outcome: str) -> Rows:
        tests = view.pick(outcome=outcome, quantity="kruskal_wallis")
        return [[view.label(row.visit), *_chi_square_cells(row)] for row in tests]

    header = ["Visit", "n", "Chi-square", "df", "p"]
    return Table(f"{view.title}: Kruskal-Wallis tests over all arms", header, by_outcome(view, rows_of))


def _chi_square_cells(row: Estimate) -> list[str]:
    return [fixed(row.n, 0), fixed(row.estimate), fixed(row.df_numerator, 0), p_value(row.p)]


def _between(view: View[RankTest]) -> Table:
    spec = view.spec
    note = (
        "The probability is that someone in the arm does better than someone in its comparator, or has a higher value "
        "where neither way is better; 0.5 is no difference. The Hodges-Lehmann estimate is the median of all pairwise "
        f"differences{f', within strata of {_strata(view)}' if spec.strata else ''}."
    )
    title = f"{view.title}: {'van Elteren' if spec.strata else 'Mann-Whitney'} tests between arms"
    names = [_COMPARED[spec.summary].capitalize(), "z" if spec.strata else "W"]
    return _shifts(view, title, BETWEEN[spec.summary], spec.pair_test, names, note)


def _within(view: View[RankTest]) -> Table:
    note = (
        "The Hodges-Lehmann estimate is the median of all pairwise means of the changes. People with no change count "
        "in it, but not in the test."
    )
    title = f"{view.title}: Wilcoxon tests of change from baseline"
    return _shifts(view, title, WITHIN, "wilcoxon", ["Change", "V"], note)


def _shifts(view: View[RankTest], title: str, quantity: str, test: str, names: list[str], note: str) -> Table:
    between = quantity != WITHIN

    def rows_of(outcome: str) -> Rows:
        chance = probability_name(view.plan, outcome)
        shifts, tests = (view.pick(outcome=outcome, quantity=name) for name in (quantity, test))
        return [
            [
                view.label(shift.visit),
                view.versus(shift.arm) if between else view.label(shift.arm),
                fixed(shift.n, 0),
                *(
                    [view.shown(view.one(outcome=outcome, quantity=chance, arm=shift.arm, visit=shift.visit))]
                    if between
                    else []
                ),
                view.shown(shift),
                fixed(tested.estimate, 2 if test == "van_elteren" else 1),
                p_value(tested.p) + ("*" if tested.note == EXACT else ""),
            ]
            for shift, tested in zip(shifts, tests, strict=True)
        ]

    notes = [note, "p-values are two-sided, from the normal approximation."]
    if view.one(quantity=test, note=EXACT):
        notes[1] = "p-values are two-sided: * exact, and otherwise from the normal approximation."
    if any(row.estimate is not None and row.lower is None for row in view.pick(quantity=quantity)):
        notes.append("An estimate without limits has too few values for them.")
    first = ["Comparison", "n", "Probability (95% CI)"] if between else ["Arm", "n"]
    return Table(title, ["Visit", *first, f"{names[0]} (95% CI)", names[1], "p"], by_outcome(view, rows_of), notes, 2)


def _friedman(view: View[RankTest]) -> Table:
    def rows_of(outcome: str) -> Rows:
        return [
            [view.label(row.arm), *_chi_square_cells(row)] for row in view.pick(outcome=outcome, quantity="friedman")
        ]

    schedules = {view.spec.friedman_visits(view.plan, outcome) for outcome in view.outcomes}
    visits = listed(map(view.label, schedules.pop())) if len(schedules) == 1 else "every visit"
    header, note = ["Arm", "n", "Chi-square", "df", "p"], f"n, people with a value at {visits}."
    return Table(f"{view.title}: Friedman tests of change over time", header, by_outcome(view, rows_of), [note])
