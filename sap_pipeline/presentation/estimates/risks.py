"""A binary outcome's absolute and relative effects side by side, and the number needed to treat."""

from collections.abc import Mapping

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.blocks import Table
from sap_pipeline.presentation.estimates import standard
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome, column_name
from sap_pipeline.presentation.estimates.verdicts import estimate_phrase
from sap_pipeline.presentation.formats import NOTHING, fixed, p_value, sentence_case
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import WITHHELD, Estimate, pick

_ORDER = ("risk_difference", "risk_ratio", "odds_ratio", "hazard_ratio")
_OF_CHANGES = ("risk_difference_in_change", "ratio_in_change", "odds_ratio_in_change")
_NEEDED = {"number_needed_to_treat": "benefit", "number_needed_to_harm": "harm"}


def effects_table(view: View[Analysis], note: str) -> Table:
    """`note` says where the estimates come from."""
    quantities = [quantity for quantity in (*_ORDER, *_OF_CHANGES) if view.one(quantity=quantity)]
    has_needed = any(view.one(quantity=quantity) for quantity in _NEEDED)

    def rows_of(outcome: str) -> Rows:
        rows: Rows = []
        for difference in view.pick(outcome=outcome, quantity="risk_difference"):
            if difference.visit in view.plan.design.baseline:
                continue
            place = {"outcome": outcome, "arm": difference.arm, "visit": difference.visit}
            own = {quantity: view.one(quantity=quantity, **place) for quantity in quantities}
            texts = [view.label(difference.visit), view.versus(difference.arm)]
            for row in own.values():
                texts += [view.shown(row), _p_cell(row)]
            rows.append(texts + [_number_needed(view, place) or NOTHING] * has_needed)
        return rows

    header = ["Visit", "Comparison", *(text for quantity in quantities for text in (column_name(quantity), "p"))]
    notes = [note]
    if has_needed:
        header.append("Number needed to treat (95% CI)")
        notes.append("The number needed to treat is for one more person to benefit, or to be harmed; ∞ is no effect.")
    if pick(view.rows, note=WITHHELD, tested=None, given={}):
        notes.append("* A cell of the table of counts is sparse, and score limits show no difference.")
    return Table(f"{view.title}: absolute and relative effects", header, by_outcome(view, rows_of), notes, 2)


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
    return [f"{answers[0]} {sentence_case(when + ', and '.join(phrases))}."] if phrases else answers


def _p_cell(row: Estimate | None) -> str:
    return NOTHING if row is None else p_value(row.p) + ("*" if row.note == WITHHELD else "")


def _number_needed(view: View[Analysis], place: Mapping[str, str | None]) -> str:
    """As in '13 for benefit (8 to 41)', or '20 for benefit (benefit 9 to ∞ to harm 50)'."""
    found = ((effect, view.one(quantity=quantity, **place)) for quantity, effect in _NEEDED.items())
    rows: dict[str, Estimate] = {effect: row for effect, row in found if row}
    if not rows:
        return ""
    points = [f"{_people(row.estimate)} for {effect}" for effect, row in rows.items() if row.estimate is not None]
    if len(rows) == 1:
        (row,) = rows.values()
        limits = f"{_people(row.lower)} to {_people(row.upper)}"
    else:
        limits = " to ∞ to ".join(f"{effect} {_people(row.lower)}" for effect, row in rows.items())
    return f"{next(iter(points), '∞')} ({limits})"


def _people(count: float | None) -> str:
    return "∞" if count is None else fixed(count, int(count < 100))
