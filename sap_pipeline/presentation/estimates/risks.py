"""A binary outcome's absolute and relative effects side by side, and the number needed to treat."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.blocks import Table
from sap_pipeline.presentation.estimates import standard
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome, column_name, p_cell, sparse_notes
from sap_pipeline.presentation.estimates.verdicts import estimate_phrase
from sap_pipeline.presentation.formats import fixed, sentence_case
from sap_pipeline.presentation.quantities import in_sentence
from sap_pipeline.presentation.view import View
from sap_pipeline.results.analysed import OBSERVED_DATA
from sap_pipeline.results.estimates import WITHHELD, Estimate

Place = Mapping[str, str | None]  # an outcome, arm and visit
_ORDER = ("risk_difference", "risk_ratio", "odds_ratio", "hazard_ratio")
_OF_CHANGES = ("risk_difference_in_change", "ratio_in_change", "odds_ratio_in_change")
_NEEDED = {"number_needed_to_treat": "benefit", "number_needed_to_harm": "harm"}


def effects_tables(view: View[Analysis], note: str) -> list[Table]:
    """The comparisons, then the numbers needed to treat. `note` says where the estimates come from."""
    quantities = [quantity for quantity in (*_ORDER, *_OF_CHANGES) if view.one(quantity=quantity)]
    quantities = [quantity for quantity in quantities if not _stands_beside_observed(view, quantity)]

    def effects(place: Place) -> list[str]:
        own = (view.one(quantity=quantity, **place) for quantity in quantities)
        return [text for row in own for text in (view.shown(row), p_cell(row))]

    header = [text for quantity in quantities for text in (column_name(quantity), "p")]
    table = _by_comparison(view, "absolute and relative effects", header, effects, [note])
    return [
        replace(table, notes=[note, *sparse_notes(table)]),
        _by_comparison(
            view,
            "number needed to treat",
            ["Number (95% CI)"],
            partial(_number_needed, view),
            ["People to treat for one more to benefit, or to be harmed. ∞ is no effect."],
        ),
    ]


def _stands_beside_observed(view: View[Analysis], quantity: str) -> bool:
    """Whether the table of imputed and observed results side by side has all of its rows."""

    def is_there(row: Estimate) -> bool:
        outcome, target = str(row.outcome), view.target(str(row.outcome))
        return bool(target and target[0] == quantity) and row.visit in view.contrast_visits(outcome)

    rows = [row for row in view.pick(quantity=quantity) if row.visit not in view.plan.design.baseline]
    has_observed_fit = view.one(quantity=quantity, given=OBSERVED_DATA) is not None
    return has_observed_fit and all(map(is_there, rows))


def _by_comparison(
    view: View[Analysis], caption: str, header: list[str], cells_of: Callable[[Place], list[str]], notes: list[str]
) -> Table:
    """A row for each risk difference after baseline that has any cells."""

    def rows_of(outcome: str) -> Rows:
        return [
            [view.label(row.visit), view.versus(row.arm), *cells]
            for row in view.pick(outcome=outcome, quantity="risk_difference")
            if row.visit not in view.plan.design.baseline
            and (cells := cells_of({"outcome": outcome, "arm": row.arm, "visit": row.visit}))
        ]

    return Table(f"{view.title}: {caption}", ["Visit", "Comparison", *header], by_outcome(view, rows_of), notes, 2)


def on_other_scale(view: View[Analysis], outcome: str, quantity: str) -> str | None:
    """The absolute effect to set beside a relative one, or the reverse, if the analysis gives it."""
    other = "risk_ratio" if quantity == "risk_difference" else "risk_difference"
    return other if other in view.spec.comparisons(view.plan, outcome) else None


def risk_answers(view: View[Analysis]) -> list[str]:
    """The standard answers. A single one gains the effect on the other scale, and the number needed to treat."""
    answers, target = standard.answers(view), view.target(view.outcomes[0]) if view.outcomes else None
    if len(answers) != 1 or target is None or len(rows := view.pick(quantity="risk_difference", visit=target[1])) != 1:
        return answers
    place = {"outcome": rows[0].outcome, "arm": rows[0].arm, "visit": rows[0].visit}
    other = view.one(quantity=on_other_scale(view, view.outcomes[0], target[0]), **place)
    phrases = (
        [f"the {estimate_phrase(view, other, '')}"]
        if other and other.estimate is not None and other.note != WITHHELD
        else []
    )
    for quantity, effect in _NEEDED.items():
        row = view.one(quantity=quantity, **place)
        if row and row.upper is not None and rows[0].note != WITHHELD:
            limits = f"95% CI {_people(row.lower)} to {_people(row.upper)}"
            phrases.append(f"the number needed to treat for {effect} was {_people(row.estimate)} ({limits})")
    # An effect that all visits share on one scale differs between them on the other.
    when = f"{view.plan.design.at(target[1]).strip()} " if view.common_effects else ""
    if not phrases:
        return answers
    text = f"{answers[0]} {sentence_case(when + ', and '.join(phrases))}."
    main = view.one(quantity=target[0], **place)
    if main and other and other.note != WITHHELD and {_excludes_null(main), _excludes_null(other)} == {True, False}:
        shown = other if _excludes_null(other) else main
        text += f" Of the two 95% intervals, only that of the {in_sentence(shown.quantity)} shows a difference."
    return [text]


def _excludes_null(row: Estimate) -> bool | None:
    return None if row.lower is None or row.upper is None else not row.lower <= row.measure.null <= row.upper


def _number_needed(view: View[Analysis], place: Place) -> list[str]:
    """One cell or none, as in '13 for benefit (8 to 41)', or '20 for benefit (benefit 9 to ∞ to harm 50)'."""
    found = ((effect, view.one(quantity=quantity, **place)) for quantity, effect in _NEEDED.items())
    rows: dict[str, Estimate] = {effect: row for effect, row in found if row}
    if not rows:
        return []
    points = [f"{_people(row.estimate)} for {effect}" for effect, row in rows.items() if row.estimate is not None]
    if len(rows) == 1:
        (row,) = rows.values()
        limits = f"{_people(row.lower)} to {_people(row.upper)}"
    else:
        limits = " to ∞ to ".join(f"{effect} {_people(row.lower)}" for effect, row in rows.items())
    return [f"{next(iter(points), '∞')} ({limits})"]


def _people(count: float | None) -> str:
    return "∞" if count is None else fixed(count, int(count < 100))
