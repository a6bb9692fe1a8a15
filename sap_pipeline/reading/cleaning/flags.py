"""Flags in which an empty cell means no."""

import re
from collections.abc import Collection

from sap_pipeline.errors import counted
from sap_pipeline.reading.cells import NUMBER, YES_NO
from sap_pipeline.reading.cleaning.draft import Draft
from sap_pipeline.reading.formats.sheet import Cell, as_text
from sap_pipeline.reading.wanted import Wanted

_CDISC_FLAG = re.compile(r"[A-Z][A-Z0-9]{1,5}F[LN]", re.IGNORECASE)  # which the standard lets be Y or 1, and else empty
_MARKS = ("x", "✓", "✔", "☑", "☒", "*", "+")
_NO_FOR = {"Y": "N", "y": "n", "yes": "no", "YES": "NO", "TRUE": "FALSE", "True": "False", "Checked": "Unchecked"}


def read_flag(draft: Draft, declared: bool, coded: Collection[Cell], wanted: Wanted) -> None:
    """`declared` says that the plan lists it under 'blank_is_no'. The `coded` cells are missing by the plan's word."""
    if not declared and draft.name not in wanted.uses:
        return
    answers, empty = draft.tally(), [cell for cell, text in draft.text.items() if not text and cell not in coded]
    # Beside truly empty cells, NA says that the answer is unknown.
    empty = [cell for cell in empty if not as_text(cell)] or empty
    if not declared and (not empty or not answers or draft.name in wanted.asked_if_missing):
        return
    only_yes = all(map(_is_yes, answers)) or (len(answers) == 1 and _is_word(min(answers)))
    is_cdisc = _CDISC_FLAG.fullmatch(draft.name) and set(answers) == ({"Y"} if draft.name[-1] in "Ll" else {"1"})
    is_endpoint = only_yes and draft.name in wanted.endpoints and draft.name not in wanted.keys
    if is_endpoint and not (declared or is_cdisc):
        draft.warnings.append(
            f"Column '{draft.name}' marks an event or is empty. Its {counted(draft.count(empty), 'empty cell')} "
            "counted as no event, not as unknown. To confirm that, list the column under the table's 'blank_is_no'."
        )
    if declared or is_cdisc or is_endpoint:
        draft.replace({text: "Yes" for text in answers if text.casefold() in _MARKS})
        draft.text |= dict.fromkeys(empty, _no(draft, wanted))
        draft.blank_is_no = True
        draft.changes.append("empty cells were read as no ('blank_is_no')")
    elif draft.name in wanted.binary and all(text.casefold() in _MARKS for text in answers):
        mark = next(cell for cell, text in draft.text.items() if text)
        draft.question(
            mark, "is a tick, and no cell says no.", "If an empty cell does, list the column under 'blank_is_no'."
        )
    elif only_yes and _blanks_matter(draft, wanted):
        draft.warnings.append(
            f"Column '{draft.name}' has one answer or is empty, and never says no. Its "
            f"{counted(draft.count(empty), 'empty cell')} counted as missing. If an empty cell means no, list the "
            "column under the table's 'blank_is_no'."
        )


def _is_yes(text: str) -> bool:
    return text in ("1", "1.0") or text.casefold() in _MARKS or YES_NO.get(text.casefold()) == 1


def _is_word(text: str) -> bool:
    """Such as `died`, entered only for those to whom it applies."""
    return text[0].isalpha() and text.casefold() not in YES_NO


def _blanks_matter(draft: Draft, wanted: Wanted) -> bool:
    """A condition such as `withdrew == "yes"` picks the same people either way, and an item may be 1 by chance."""
    name = draft.name
    return name not in wanted.keys and (name in wanted.binary or name in wanted.labels or name in wanted.needs_no)


def _no(draft: Draft, wanted: Wanted) -> str:
    """As the plan or the column would spell it."""
    answers = [text for text, _ in draft.tally().most_common()]
    if len(levels := wanted.labels.get(draft.name, ())) == 2:
        return next((level for level in levels if YES_NO.get(level.casefold()) == 0), levels[0])
    if all(map(NUMBER.fullmatch, answers)) and (answers or not draft.raw.is_text):
        return "0"
    written = (text for text in answers if YES_NO.get(text.casefold()) == 0)
    return next(written, _NO_FOR.get(answers[0], "No") if answers else "N")
