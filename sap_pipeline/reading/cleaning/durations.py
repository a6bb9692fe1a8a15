"""Durations and times of day, such as 7:30:00, as seconds."""

import re
from collections.abc import Collection

from sap_pipeline.plan.design import DAYS
from sap_pipeline.reading.cells import NUMBER
from sap_pipeline.reading.cleaning.draft import Draft
from sap_pipeline.reading.wanted import Wanted

_CLOCK = re.compile(
    r"(?:1899-12-3[01][T ])?"  # Excel's day zero, which R and others put before a time of day
    r"(?P<sign>-?)(?:(?P<days>[0-9]{1,5})(?: days?,?)? )?"
    r"(?P<first>[0-9]{1,6}):(?P<second>[0-5][0-9])(?::(?P<third>[0-5][0-9]))?(?:[.,](?P<fraction>[0-9]{1,9}))?"
    r"(?: ?(?P<half>[AP])\.?M\.?)?",
    re.IGNORECASE,
)
_ISO = re.compile(r"P(?=.*[0-9])(?:([0-9]{1,5})D)?T(?:([0-9]{1,6})H)?(?:([0-9]{1,6})M)?(?:([0-9]{1,9}(?:\.[0-9]+)?)S)?")
_HOUR, _DAY = 3600, 86_400
_MOST_CATEGORIES = 10  # a few fixed times, such as those of a clinic's sessions, are categories


def read_durations(draft: Draft, reading: str | None, wanted: Wanted) -> None:
    """`reading` is the plan's for two parts, which may be hours and minutes or minutes and seconds."""
    if draft.type not in (None, "number") or draft.name not in wanted.uses:
        return
    texts = {cell: text for cell, text in draft.written().items() if ":" in text or text.startswith("P")}
    found = {cell: parts for cell, text in texts.items() if (parts := _CLOCK.fullmatch(text) or _ISO.fullmatch(text))}
    if not found or not draft.mostly(found):
        return
    unclear = [cell for cell, parts in found.items() if _has_two_readings(parts)]
    if draft.type is None and draft.name not in wanted.compared and len(found) <= _MOST_CATEGORIES:
        return
    if plain := [cell for cell, text in draft.text.items() if NUMBER.fullmatch(text) and float(text)]:
        draft.question(plain[0], "is a plain number among durations, in an unknown unit.", "Write them all as 7:30:00.")
    elif unclear and reading is None:
        fix = "Set 'durations: hours_minutes' or 'durations: minutes_seconds' for this file."
        draft.question(unclear[0], "may be hours and minutes, or minutes and seconds.", fix)
    else:
        seconds = {cell: _seconds(parts, reading) for cell, parts in found.items()}
        unit = wanted.time_unit if draft.name in wanted.times else None
        length = _DAY * DAYS[unit] if unit else 1
        draft.text |= {cell: f"{own / length:.15g}" for cell, own in seconds.items()}
        draft.changes.append(f"durations and times of day were read as {unit or 'seconds'} ('types')")
        if not unit and _spans_midnight(seconds.values()):
            draft.warnings.append(
                f"'{draft.name}' seems to hold times of day on both sides of midnight. They count in seconds from the "
                "midnight before each, so 00:30 is 23 hours earlier than 23:30. To count from noon, derive "
                f"if({draft.name} < 43200, {draft.name} + 43200, {draft.name} - 43200)."
            )


def _has_two_readings(parts: re.Match[str]) -> bool:
    return parts.re is _CLOCK and not any(parts.group("third", "fraction", "half", "days"))


def _spans_midnight(seconds: Collection[float]) -> bool:
    """As bedtimes do: some late in the evening, some in the small hours, and none around noon."""
    hours = [own / _HOUR for own in seconds]
    return 0 <= min(hours) < 6 and 18 <= max(hours) < 24 and not any(10 <= hour < 16 for hour in hours)


def _seconds(parts: re.Match[str], reading: str | None) -> float:
    if parts.re is _ISO:
        return sum(float(part or 0) * unit for part, unit in zip(parts.groups(), (_DAY, _HOUR, 60, 1), strict=True))
    first, second, fraction = int(parts["first"]), int(parts["second"]), float(f"0.{parts['fraction'] or 0}")
    if parts["half"]:
        first = first % 12 + 12 * (parts["half"] in "Pp")
    if any(parts.group("third", "half", "days")) or (reading == "hours_minutes" and not parts["fraction"]):
        seconds = _HOUR * first + 60 * second + int(parts["third"] or 0) + fraction
    else:
        seconds = 60 * first + second + fraction
    if parts["days"]:  # as Python writes them, the sign is that of the days alone
        return seconds + _DAY * int(parts["sign"] + parts["days"])
    return -seconds if parts["sign"] else seconds
