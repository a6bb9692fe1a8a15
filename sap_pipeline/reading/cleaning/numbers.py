"""Numbers written as text: decimal commas, thousands separators, signs and units."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from sap_pipeline.reading.cells import NUMBER, as_number
from sap_pipeline.reading.cleaning.draft import Draft
from sap_pipeline.reading.formats.sheet import Cell

_SHAPE = re.compile(
    r"(?P<limit>(?:[<>]=?|[≤≥]) ?)?(?P<sign>[-+−–]?)(?P<before>[$€£¥]?) ?(?P<late_sign>-?)"
    r"(?P<digits>[.,]?[0-9][0-9.,'’ ]{0,60}?)(?P<power>[eE][-+]?[0-9]{1,3})? ?(?P<after>[%$€£]?)"
)
_FORMS = {
    mark: re.compile(rf"([0-9]*|[1-9][0-9]{{0,2}}([{other}'’ ])[0-9]{{3}}(?:\2[0-9]{{3}})*)(?:[{mark}]([0-9]*))?")
    for mark, other in (".,", ",.")
}
_WHOLE = re.compile(r"-?[0-9]{1,40}")
_LEDGER = re.compile(r"\((?P<bracketed>[^()]{1,70})\)|(?P<trailed>[^-]{1,70})[-−]")  # (3.5) and 3.5- in accounts
_BETWEEN = re.compile(r"(?<=[0-9])['’ ](?=[0-9])|[.,，．](?=[0-9０-９])")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("+"), ord("9") + 1)}  # as East Asian keyboards type
_MARKS = {"point": ".", "comma": ","}
_SETTLE = "Set 'decimal: point' or 'decimal: comma' for this file, or give the column a type under 'types'."


class _Number(NamedTuple):
    readings: dict[str, str]  # by decimal mark, under each mark that it is valid for
    unit: str = ""

    @property
    def shows(self) -> str:
        """The decimal mark, if the number is valid under one alone."""
        return next(iter(self.readings)) if len(self.readings) == 1 else ""

    @property
    def ambiguous(self) -> bool:
        return len(self.readings) == 2 and self.readings["."] != self.readings[","]


def _shows_point(number: str) -> bool:
    return "." in number and number[-4:-3] != "."


def _parse(text: str) -> _Number | None:
    if _WHOLE.fullmatch(text):
        return _Number({".": text, ",": text})
    if NUMBER.fullmatch(text) and _shows_point(text):
        return _Number({".": text})
    if not (shape := _SHAPE.fullmatch(text.translate(_FULL_WIDTH))):
        return None
    sign = "-" if shape["late_sign"] or shape["sign"] not in ("", "+") else shape["sign"]
    readings = {
        mark: f"{shape['limit'] or ''}{sign}{re.sub('[^0-9]', '', parts[1])}"
        f"{'.' + parts[3] if parts[3] else ''}{shape['power'] or ''}"
        for mark, form in _FORMS.items()
        if (parts := form.fullmatch(shape["digits"]))
    }
    if shape["limit"] and len(readings) == 1:
        # A laboratory's `<0,3` stays as it was typed, whatever became of the numbers around it.
        readings = dict.fromkeys(_FORMS, *readings.values())
    doubled = shape["late_sign"] and shape["sign"]
    return _Number(readings, shape["before"] + shape["after"]) if readings and not doubled else None


def read_numbers(drafts: Sequence[Draft], decimal: str | None, delimiter: str) -> None:
    """Rewrite the columns of numbers. A column's own cells show its decimal mark; failing that, the file's do."""
    columns, shown = [], set[str]()
    for draft in (draft for draft in drafts if draft.type in (None, "number")):
        written = draft.written()
        if decimal != "comma" and _is_clean(written.values()):
            shown.add(".")
            continue
        numbers = {cell: number for cell, text in written.items() if (number := _parse(text))}
        if draft.type is None:
            _question_ledger_negatives(draft, numbers)
        if numbers and (draft.type or draft.mostly(numbers)):
            columns.append((draft, numbers))
            shown |= {number.shows for number in numbers.values()} - {""}
    for draft, numbers in columns:
        if mark := _MARKS[decimal] if decimal else _decimal_mark(draft, numbers, shown, delimiter):
            _rewrite(draft, numbers, mark)


def _question_ledger_negatives(draft: Draft, numbers: Collection[Cell]) -> None:
    """A few are faults in a column of numbers. Many would make it pass for categories, as (1) and (2) may."""
    signed = {
        cell: parts[0].strip("()-−")
        for cell, text in draft.written().items()
        if (parts := _LEDGER.fullmatch(text)) and _parse(parts["bracketed"] or parts["trailed"])
    }
    plain = [cell for cell, text in draft.text.items() if cell in numbers or NUMBER.fullmatch(text)]
    are_few = len(signed) < len(plain) or draft.count(signed) < draft.count(plain)
    if not signed or are_few or not draft.mostly([*numbers, *signed]):
        return
    if plain or not all(map(str.isdigit, signed.values())):
        cell, size = next(iter(signed.items()))
        fix = f"If it is, write -{size}. If the column holds categories, say so under 'types'."
        draft.question(cell, "may be a negative number.", fix)


def _is_clean(texts: Collection[str]) -> bool:
    """The usual case, which needs no closer look: plain numbers, some with a point that must be decimal."""
    return all(map(NUMBER.fullmatch, texts)) and any(map(_shows_point, texts))


def _decimal_mark(draft: Draft, numbers: dict[Cell, _Number], shown: set[str], delimiter: str) -> str | None:
    points, commas = ([cell for cell, number in numbers.items() if number.shows == mark] for mark in ".,")
    unclear = [cell for cell, number in numbers.items() if number.ambiguous]
    stray = commas and "." in shown and delimiter == "," and 2 * draft.count(commas) < draft.count(numbers)
    if (points and commas) or stray:
        odd = min(filter(None, (commas, points)), key=draft.count)[0]
        fix = "Write the column's numbers one way, or make it a category under 'types'."
        draft.question(odd, "has another decimal mark than other numbers here.", fix)
        return None
    if not unclear:
        return "," if commas else "."
    mark = "." if points else "," if commas else _file_mark(draft, unclear, shown, delimiter)
    grouped = [cell for cell in unclear if not mark or mark not in draft.text[cell]]
    if mark and (not grouped or _thousands_fit(draft, numbers, grouped, mark)):
        return mark
    readings = numbers[grouped[0]].readings
    draft.question(grouped[0], f"may be {readings['.']} or {readings[',']}.", _SETTLE)
    return None


def _file_mark(draft: Draft, unclear: list[Cell], shown: set[str], delimiter: str) -> str | None:
    """For a column whose only marks are as in 1.234 or 1,234. Semicolons go with decimal commas, and commas do not."""
    has_comma = any("," in draft.text[cell] for cell in unclear)
    if shown == {"."} or (not has_comma and (delimiter == "," or (not shown and delimiter != ";"))):
        return "."
    return "," if shown == {","} and (delimiter == ";" or (has_comma and delimiter != ",")) else None


def _thousands_fit(draft: Draft, numbers: dict[Cell, _Number], grouped: list[Cell], mark: str) -> bool:
    """One 1,234 among 1.5 and 2.25 is more likely a slip than a thousand."""
    doubtful = set(grouped)
    others = [
        abs(as_number(numbers[cell].readings[mark] if cell in numbers else text))
        for cell, text in draft.text.items()
        if text and cell not in doubtful
    ]
    return not any(others) or any(size >= 100 for size in others)


def _rewrite(draft: Draft, numbers: dict[Cell, _Number], mark: str) -> None:
    units = {number.unit for number in numbers.values()}
    stored = any(not isinstance(cell, str) for cell in draft.text)
    if len(units - {""}) > 1 or ("%" in units and (len(units) > 1 or stored)):
        odd = next(cell for cell, number in numbers.items() if number.unit)
        draft.question(odd, "has a unit that other numbers in the column lack.", "Write plain numbers in one unit.")
        return
    rewritten = []  # the marks between a number's digits, before and after
    for cell, number in numbers.items():
        if mark not in number.readings:
            draft.question(cell, "does not have the decimal mark that 'decimal' sets.", "Correct the cell or the key.")
        elif number.readings[mark] != draft.text[cell]:
            rewritten.append((_BETWEEN.findall(draft.text[cell]), _BETWEEN.findall(number.readings[mark])))
            draft.text[cell] = number.readings[mark]
    if any(after and before[-1:] == [","] for before, after in rewritten):
        draft.changes.append("commas were read as decimal marks ('decimal')")
    if any(len(before) > len(after) for before, after in rewritten):
        draft.changes.append("thousands separators were dropped ('decimal')")
    draft.changes += [f"the sign {unit} was dropped ('types')" for unit in units if unit]
