"""SPSS, Stata and SAS store dates and durations as numbers. Only the display format tells what they are."""

import math
import re
from datetime import date, timedelta

from sap_pipeline.errors import Problem
from sap_pipeline.reading.formats.sheet import Cell, RawColumn, clock

SAS_ZERO, _SPSS_ZERO = date(1960, 1, 1), date(1582, 10, 14)  # Stata counts as SAS does
_SECONDS = 86_400
_SAS_DATES = (
    "DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|WEEKDAT[EX]|WORDDAT[EX]|MONYY|YYMON|JULIAN|MINGUO|NENGO"
    "|(E|B|IS)8601DA|NLDATE[A-Z]*|[A-Z]{3}DF(DD|DE|MY|WDX|WKX)"
)
_SAS_MOMENTS = "DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX)|(E|B|IS)8601(D[NTXZ]|LX)|NLDATM[A-Z]*|[A-Z]{3}DFDT"
# By program: the formats, the day that they count from (None for a duration), and their units in a day.
_FORMATS: dict[str, list[tuple[str, date | None, int]]] = {
    "SPSS": [("[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR", _SPSS_ZERO, _SECONDS), ("[DM]?TIME", None, _SECONDS)],
    "Stata": [
        ("%-?T?D.*", SAS_ZERO, 1),
        ("%-?TC_?(HH|MM)[HMS:._AP]*", None, 1000 * _SECONDS),
        ("%-?TC.*", SAS_ZERO, 1000 * _SECONDS),
    ],
    "SAS": [
        (_SAS_DATES, SAS_ZERO, 1),
        (_SAS_MOMENTS, SAS_ZERO, _SECONDS),
        ("TIME|TIMEAMPM|HHMM|TOD|(E|B|IS)8601TM", None, _SECONDS),
    ],
}


def format_name(shown: str | None) -> str:
    """Without its width: DATE9. is DATE."""
    return (shown or "").upper().rstrip("0123456789.")


def read_as_displayed(source: str, column: RawColumn, program: str, shown: str) -> None:
    """A number that is no date puts its own column in doubt, and leaves the rest of the file readable."""
    name = format_name(shown)
    meaning = next(((zero, units) for names, zero, units in _FORMATS[program] if re.fullmatch(names, name)), None)
    if meaning is None:
        return
    readings: dict[Cell, Cell] = {}
    for cell in dict.fromkeys(column.cells):
        if isinstance(cell, int | float) and cell not in column.user_missing:
            try:
                readings[cell] = _reading(cell, *meaning)
            except (OverflowError, ValueError):
                place = f"{source}, row {column.cells.index(cell) + 1}, column '{column.name}'"
                message = f"{cell:g} is not a possible value in the format {shown}."
                column.doubt = column.doubt or Problem(place, message, "Correct the cell, or make it missing.")
    column.cells = [readings.get(cell, cell) for cell in column.cells]


def _reading(number: float, zero: date | None, units_in_a_day: int) -> Cell:
    if zero is None:
        return clock(number * _SECONDS / units_in_a_day)
    return zero + timedelta(math.floor(number / units_in_a_day))
