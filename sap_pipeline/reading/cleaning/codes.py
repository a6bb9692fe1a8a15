"""Categories that are written in digits: numbered sites, and answers to "tick all that apply"."""

import re
from collections.abc import Collection

from sap_pipeline.errors import counted
from sap_pipeline.reading.cleaning.draft import Draft
from sap_pipeline.reading.wanted import Wanted

_PLACE = re.compile(
    r"(?<![a-z])(study|trial|pooled)?(site|[cz]ent(re|er|rum|ro)|inv(?=id)|clinic|hospital|practice|region|country|strat(um|a)?|therapist|cluster)"
    r"(id|no|nr|num|number|code|gr|grp|group|n|_|[0-9])*$"
)
_LIST = re.compile(r"[0-9]{1,2}([,;|] ?[0-9]{1,2})+")
_DECIMAL_COMMA = re.compile(r"-?[0-9]+,[0-9]{1,2}")
_MOST_CHOICES = 30
_MOST_CODES = 12  # a workbook often stores measurements as text too, but they have more values


def read_ticked_choices(draft: Draft, decimal: str | None, others: Collection[Draft]) -> None:
    """`1,2` may be a number, or the first two choices. A cell such as `1,2,3` or `1;2` settles it."""
    if draft.type is not None or not any(_LIST.fullmatch(text) for text in draft.written().values()):
        return
    texts = draft.tally()
    lists = {text: [int(code) for code in re.split("[,;|]", text)] for text in texts if _LIST.fullmatch(text)}
    singles = [text for text in texts if text not in lists]
    if not all(re.fullmatch("[0-9]{1,2}", text) for text in singles):
        return
    choices = {code for codes in lists.values() for code in codes}
    if len(choices) > _MOST_CHOICES or any(len(set(codes)) < len(codes) for codes in lists.values()):
        return
    if not all(re.fullmatch("[0-9]+,[0-9]+", text) for text in lists):
        draft.settle("category", "lists such as 1,2 were read as categories ('types')")
    elif decimal is None and _may_be_choices(
        list(lists.values()), set(map(int, singles)), _commas_usual(draft, others)
    ):
        cell = next(cell for cell, text in draft.text.items() if text in lists)
        fix = f"Write 'types: {{{draft.name}: category}}' for choices, or 'decimal: comma' for numbers."
        draft.question(cell, "may be a number with a decimal comma, or two ticked choices.", fix)


def _commas_usual(draft: Draft, drafts: Collection[Draft]) -> bool:
    """Whether the rest of the file suggests decimal commas."""
    texts = (text for other in drafts if other is not draft for text in other.written().values())
    return draft.sheet.delimiter == ";" or any(map(_DECIMAL_COMMA.fullmatch, texts))


def _may_be_choices(pairs: list[list[int]], singles: set[int], commas_usual: bool) -> bool:
    """Never halves, as 1,5 and 2,5. Beside decimal commas, only if they are in order and recur alone or first."""
    seconds, codes = {second for _, second in pairs}, singles.union(*pairs)
    if seconds == {5}:
        return False
    if not commas_usual and min(map(min, pairs)) > 0 and max(codes) <= _MOST_CODES:
        return True
    elsewhere = singles | {first for first, _ in pairs}
    return all(first < second for first, second in pairs) and bool(seconds & elsewhere)


def read_numbered_places(draft: Draft, wanted: Wanted) -> None:
    """A formula fits a slope to numbers. That is seldom meant for a site, or for what the file types as text."""
    if draft.name not in wanted.slopes or draft.detected:
        return
    codes = draft.tally()
    if len(codes) < 3 or not all(re.fullmatch("0|[1-9][0-9]*", code) for code in codes):
        return
    is_place = bool(_PLACE.search(draft.name.casefold().replace(" ", "_")))
    is_text = draft.raw.is_text and not all(column.is_text for column in draft.sheet.columns)
    is_text |= len(codes) <= _MOST_CODES and _is_text_among_numbers(draft)
    if is_place and is_text and draft.name not in wanted.compared:
        draft.settle("category", "numbers that the file types as text were read as categories ('types')")
    elif is_place or is_text:
        why = "the file types it as text" if is_text else "its name suggests categories"
        draft.warnings.append(
            f"'{draft.name}' was fitted as a number, with one slope over its {counted(len(codes), 'value')}, though "
            f"{why}. Write category({draft.name}) in the formula, or make it a number under the table's 'types'."
        )


def _is_text_among_numbers(draft: Draft) -> bool:
    """A workbook types its cells, and not its columns."""
    stored = (not isinstance(cell, str) for column in draft.sheet.columns for cell in column.cells)
    is_written = all(isinstance(cell, str) for cell in draft.text)
    return is_written and not draft.sheet.delimiter and any(stored)
