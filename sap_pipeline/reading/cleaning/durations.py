"""Durations and times of day, such as 7:30:00, as seconds."""

import re

from sap_pipeline.reading.cells import NUMBER
from sap_pipeline.reading.cleaning.draft import Draft
from sap_pipeline.reading.wanted import Wanted

_CLOCK = re.compile(
    r"(?P<sign>-?)(?:(?P<days>[0-9]{1,5}) days?,? )?"
    r"(?P<first>[0-9]{1,6}):(?P<second>[0-5][0-9])(?::(?P<third>[0-5][0-9]))?(?P<fraction>\.[0-9]{1,9})?"
)
_MOST_CATEGORIES = 10  # a few fixed times, such as those of a clinic's sessions, are categories


def read_durations(draft: Draft, reading: str | None, wanted: Wanted) -> None:
    """`reading` is the plan's for two parts, which may be hours and minutes or minutes and seconds."""
    if draft.type not in (None, "number") or draft.name not in wanted.uses:
        return
    found = {cell: parts for cell, text in draft.written().items() if ":" in text and (parts := _CLOCK.fullmatch(text))}
    if not found or not draft.mostly(found):
        return
    unclear = [cell for cell, parts in found.items() if not parts["third"] and not parts["fraction"]]
    if draft.type is None and draft.name not in wanted.compared and len(found) <= _MOST_CATEGORIES:
        return
    if plain := [cell for cell, text in draft.text.items() if NUMBER.fullmatch(text) and float(text)]:
        draft.question(plain[0], "is a plain number among durations, in an unknown unit.", "Write them all as 7:30:00.")
    elif unclear and reading is None:
        fix = "Set 'durations: hours_minutes' or 'durations: minutes_seconds' for this file."
        draft.question(unclear[0], "may be hours and minutes, or minutes and seconds.", fix)
    else:
        draft.text |= {cell: f"{_seconds(parts, reading):.15g}" for cell, parts in found.items()}
        draft.changes.append("durations and times of day were read as seconds ('types')")


def _seconds(parts: re.Match[str], reading: str | None) -> float:
    first, second, fraction = int(parts["first"]), int(parts["second"]), float(parts["fraction"] or 0)
    if parts["third"] or (reading == "hours_minutes" and not parts["fraction"]):
        seconds = 3600 * first + 60 * second + int(parts["third"] or 0) + fraction
    else:
        seconds = 60 * first + second + fraction
    if parts["days"]:  # as Python writes them, the sign is that of the days alone
        return seconds + 86_400 * int(parts["sign"] + parts["days"])
    return -seconds if parts["sign"] else seconds
