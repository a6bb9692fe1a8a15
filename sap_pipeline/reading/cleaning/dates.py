"""Dates written as text, or as numbers. A time of day is dropped."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

from sap_pipeline.reading.cells import DATE, as_date
from sap_pipeline.reading.cleaning.draft import Draft
from sap_pipeline.reading.formats.sheet import Cell

_CLOCK = r"[0-9]{1,2}[:.][0-9]{2}(?:[:.][0-9]{2}(?:[.,][0-9]+)?)?"
_TIME = r"(?:T[0-9]{2}|(?:T|,? |:)" + _CLOCK + r"(?: ?[AP]M)?(?: ?(?:Z|UTC|[+-][0-9:]{2,5}))?)?"
_YEAR, _DAY = r"(?P<year>[0-9]{4}|[0-9]{2})", r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
_FORMS = [
    re.compile(_WEEKDAY + form + _TIME, re.IGNORECASE)
    for form in (
        r"(?P<year>[0-9]{4})(?P<gap>[-/.])(?P<month>[0-9]{1,2})(?P=gap)(?P<day>[0-9]{1,2})",
        r"(?P<day>[0-9]{1,2})(?P<gap>[-/.]) ?(?P<month>[0-9]{1,2})(?P=gap) ?" + _YEAR,
        _DAY + r"[-/ ]?(?:de )?(?P<month>[^\W\d_]{3,10})(?: de)?\.?,?[-/ ]?" + _YEAR,
        r"(?P<month>[a-z]{3,9})\.?[- ]" + _DAY + "(?:,? |-)" + _YEAR,
    )
]
_EITHER_ORDER = _FORMS[1]
_PLAIN_NUMBER = re.compile(r"-?[0-9]*[.,]?[0-9]*")
_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januari februari mars april maj juni juli augusti september oktober november december",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
)
_MONTH_NUMBERS = {"mrz": 3, "mrt": 3} | {
    name[:end]: number
    for names in _MONTHS
    for number, name in enumerate(names.split(), 1)
    for end in (3, 4, 5, 10)
    if name[:end] != "jui"  # June or July
}
_ORDERS = ("day_first", "month_first")
_CENTURY = 50  # two-digit years from here on are in the 1900s
_EXCEL_ZERO = date(1899, 12, 30)
_DAYS_TO_1904 = 1462
_EARLIEST, _LATEST = date(1990, 1, 1), date(2099, 12, 31)  # of the dates that a bare number may stand for
_LATEST_OWN = date(2049, 12, 31)  # beyond it, a number in a file of SAS, Stata or R more likely came from Excel


def read_dates(drafts: Sequence[Draft], order: str | None) -> None:
    """Rewrite the columns of dates. A column's own cells show its order; failing that, the file's do."""
    columns, counted_days = [], []
    for draft in drafts:
        if draft.type in (None, "date"):
            found = {cell: parts for cell, text in draft.written().items() if (parts := _parts(text))}
            if found and (draft.type or draft.mostly(found)):
                columns.append((draft, found))
        if draft.type == "date":
            counted_days.append((draft, _read_day_numbers(draft)))
    shown = {_shows(parts) for _, found in columns for parts in found.values()} - {None}
    for draft, found in columns:
        if chosen := order or _order(draft, found, shown):
            _rewrite(draft, found, chosen)
    _doubt_day_zero(counted_days)


def _parts(text: str) -> re.Match[str] | None:
    if not 6 <= len(text) <= 60 or _PLAIN_NUMBER.fullmatch(text):
        return None
    parts = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    return parts if parts and (parts["month"].isdigit() or parts["month"].lower() in _MONTH_NUMBERS) else None


def _iso(parts: re.Match[str], order: str) -> str | None:
    year, day = int(parts["year"]), int(parts["day"])
    month = _MONTH_NUMBERS.get(parts["month"].lower()) or int(parts["month"])
    if parts.re is _EITHER_ORDER and order == "month_first":
        day, month = month, day
    if len(parts["year"]) == 2:
        year += 1900 if year >= _CENTURY else 2000
    try:
        return date(year, month, day).isoformat()
    except ValueError:
        return None


def _shows(parts: re.Match[str]) -> str | None:
    """The order, if the date exists in one alone."""
    valid = [order for order in _ORDERS if _iso(parts, order)] if parts.re is _EITHER_ORDER else []
    return valid[0] if len(valid) == 1 else None


def _order(draft: Draft, found: dict[Cell, re.Match[str]], shown: set[str | None]) -> str | None:
    either = {cell: parts for cell, parts in found.items() if parts.re is _EITHER_ORDER}
    own = {order: cell for cell, parts in either.items() if (order := _shows(parts))}
    unclear = [cell for cell, parts in either.items() if len({_iso(parts, order) for order in _ORDERS} - {None}) == 2]
    stored = [cell for cell in draft.text if isinstance(cell, date)]
    if len(own) == 2:
        message = f"has the month first, but '{draft.text[own['day_first']]}' has the day first."
        draft.question(own["month_first"], message, "Write the column's dates one way, best as 2024-12-31.")
    elif own and stored and not unclear and all(day.day <= 12 for day in stored):
        # What is left when Excel opens a file in the wrong order: it converts the dates that it can.
        message = "is text among stored dates whose day and month Excel may have swapped."
        draft.question(next(iter(own.values())), message, "Check the dates. If they are right, set 'dates'.")
    elif own or not unclear:
        return next(iter(own), _ORDERS[0])
    elif all(either[cell]["gap"] == "." for cell in unclear) and "month_first" not in shown:
        return "day_first"
    elif len(shown) == 1:
        return next(iter(shown))
    else:
        first, second = (_iso(either[unclear[0]], order) for order in _ORDERS)
        fix = "Set 'dates: day_first' or 'dates: month_first' for this file."
        draft.question(unclear[0], f"may be {first} or {second}.", fix)
    return None


def _rewrite(draft: Draft, found: dict[Cell, re.Match[str]], order: str) -> None:
    readings = {cell: _iso(parts, order) for cell, parts in found.items()}
    changed = {cell: iso for cell, iso in readings.items() if iso and iso != draft.text[cell]}
    if impossible := [cell for cell, iso in readings.items() if not iso and _shows(found[cell])]:
        draft.question(impossible[0], "is not a date in the order that 'dates' sets.", "Correct the cell or the key.")
    draft.text |= changed
    if any(found[cell].re is _EITHER_ORDER for cell in changed):
        draft.changes.append(f"dates were read with the {order.replace('_', ' ')} ('dates')")
    elif changed:
        draft.changes.append("text was read as dates, without any time of day ('types')")
    if any(len(found[cell]["year"]) == 2 for cell in changed):
        draft.changes.append(f"two-digit years were read as {1900 + _CENTURY} to {1999 + _CENTURY}")


def _read_day_numbers(draft: Draft) -> set[str]:
    """20240131 and Excel's 45322 are dates only in a column that must hold dates. Returns those counted from 1900."""
    texts = [text for text in draft.tally() if text.isascii()]
    compact = {text: f"{text[:4]}-{text[4:6]}-{text[6:]}" for text in texts if re.fullmatch(r"(19|20)\d{6}", text)}
    days = {text: int(found[1]) for text in texts if (found := re.fullmatch(r"(\d{4,5})([.,]\d+)?", text))}
    if draft.replace(compact):
        draft.changes.append("numbers such as 20240131 were read as dates")
    zero = _day_zero(draft.sheet.day_zero, max(days.values(), default=0))
    dates = {text: zero + timedelta(day) for text, day in days.items()}
    if draft.replace({text: str(own) for text, own in dates.items() if _EARLIEST <= own <= _LATEST}):
        year = max(zero.year, 1900)
        whose = "Excel's dates" if year < 1950 else "dates"
        draft.changes.append(f"numbers were read as {whose}, which count days from {year}")
    return {str(own) for own in dates.values() if zero == _EXCEL_ZERO and _EARLIEST <= own <= _LATEST}


def _doubt_day_zero(columns: list[tuple[Draft, set[str]]]) -> None:
    """Day numbers that were copied from a workbook of the 1904 system fall four years before the other dates."""
    others = [text for draft, own in columns for text in draft.tally() if text not in own and DATE.fullmatch(text)]
    for draft, own in columns if others else ():
        if own and max(own) < min(others) and abs(as_date(min(others)) - as_date(min(own)) - _DAYS_TO_1904) < 365:
            draft.warnings.append(
                f"The day numbers in '{draft.name}' were counted from 1900, and so begin on {min(own)}, four years "
                "before the other dates. If they count from 1904, as on an old Mac, write them as dates."
            )


def _day_zero(own: date | None, highest: int) -> date:
    is_workbooks = own is not None and own.year < 1950
    return own if own and (is_workbooks or own + timedelta(highest) <= _LATEST_OWN) else _EXCEL_ZERO
