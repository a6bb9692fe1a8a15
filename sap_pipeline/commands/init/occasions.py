"""Visits: their names in a wide file's headers, their times, and which of them came before treatment."""

import itertools
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from sap_pipeline.commands.init import words
from sap_pipeline.commands.init.choices import NONE
from sap_pipeline.commands.init.columns import Column
from sap_pipeline.commands.init.words import AFTER, BEFORE, UNIT, says, spaced
from sap_pipeline.plan.design import DAYS
from sap_pipeline.reading.cells import natural_order

Families = dict[str, dict[str, Column]]  # a pattern such as bdi_{visit}, and its column at each visit
_NAMED = rf"{BEFORE}|{AFTER}|(?:{UNIT}|t|v|visit|time|fu)[._ ]?[0-9]+|[0-9]+[._ ]?(?:{UNIT})"
_SHAPES = (
    rf"(?!y[0-9])(?P<visit>{_NAMED})",  # y1 is a measure, and no year
    rf".+?[._ -](?P<visit>{_NAMED})",
    rf"(?P<visit>{_NAMED})[._ -].+",
    rf".+?(?P<visit>{BEFORE}|{AFTER}|(?<![0-9])[0-9]+(?:{UNIT}))",
    rf"(?P<visit>{BEFORE}|{AFTER}).+",
    r".*[^0-9](?P<visit>[0-9]+)",
)
_MOST_ANSWERS, _FEWEST_ITEMS, _MOST_NUMBERED_VISITS = 11, 3, 4


def scales(columns: Sequence[Column]) -> dict[str, list[Column]]:
    """Numbered columns with a few answers each, such as phq1 to phq9, by their stem."""
    found = defaultdict(list)
    for column in columns:
        item = re.fullmatch(r"(.*[^0-9])[0-9]+", column.header)
        if item and "___" not in column.header and (column.is_whole or column.codes):
            found[item[1]].append(column)
    return {
        stem: items
        for stem, items in found.items()
        if len(items) >= _FEWEST_ITEMS and all(len(item.values) <= _MOST_ANSWERS for item in items)
    }


def families(columns: Sequence[Column]) -> Families:
    """Columns such as bdi_pre and bdi_8m. Bare numbers, as in phq1, are visits only if nothing likelier is found."""
    found: Families = defaultdict(dict)
    for column in columns:
        header = column.header
        parts = next(filter(None, (re.fullmatch(shape, header, re.IGNORECASE) for shape in _SHAPES)), None)
        if parts and "___" not in header:  # REDCap's checkboxes
            found[f"{header[: parts.start('visit')]}{{visit}}{header[parts.end('visit') :]}"][parts["visit"]] = column
    found = {key: own for key, own in found.items() if len(own) > 1 and len({c.kind for c in own.values()}) == 1}
    if worded := {pattern: own for pattern, own in found.items() if not "".join(own).isdigit()}:
        return worded
    numbered = {pattern: own for pattern, own in found.items() if not _are_items(own)}
    return {pattern: own for pattern, own in numbered.items() if own.keys() == next(iter(numbered.values())).keys()}


def _are_items(numbered: Mapping[str, Column]) -> bool:
    counted_from_one = list(map(int, numbered)) == list(range(1, len(numbered) + 1))
    return counted_from_one and len(numbered) > _MOST_NUMBERED_VISITS and bool(scales(list(numbered.values())))


def unit_in(text: str) -> str | None:
    """The time unit that a header or label names."""
    found = re.search(rf"\b({UNIT})\b", spaced(text))
    if not found:
        return None
    return "months" if found[0] == "m" else next(unit for unit in DAYS if unit.startswith(_unit_start(found[0])))


def _unit_start(word: str) -> str:
    return word[:2] if word.startswith("m") else word[0]


def timed(labels: Sequence[str], header: str = "") -> tuple[dict[str, float], str | None]:
    """Times from the numbers in the labels where all have one; otherwise 0, 1, 2 in the likeliest order."""
    numbers, units = dict[str, float](), dict[str, str | None]()
    for label in labels:
        if says(label, words.BASELINE):
            numbers[label] = -1 if _is_screening(label) and len(_before(labels)) > 1 else 0
        elif number := re.search(r"((?<!\w)-)?[0-9]+(\.[0-9]+)?", label):
            numbers[label], units[label] = float(number[0]), unit_in(f"{label} {header}")
    smallest = min(filter(None, units.values()), key=DAYS.__getitem__, default=None)
    for label, own in units.items():
        if own and smallest and own != smallest:
            numbers[label] = round(numbers[label] * DAYS[own] / DAYS[smallest], 1)
    times = dict(sorted(numbers.items(), key=lambda item: item[1]))
    if len(times) == len(labels) and all(early < late for early, late in itertools.pairwise(times.values())):
        return times, smallest
    numbered = iter(natural_order(label for label in labels if label in units))
    in_order = [next(numbered) if label in units else label for label in labels]
    return {label: float(position) for position, label in enumerate(sorted(in_order, key=_stage))}, None


def _is_screening(label: str) -> bool:
    return label.casefold().startswith("screen")


def _before(labels: Sequence[str]) -> list[str]:
    return [label for label in labels if says(label, words.BASELINE)]


def _stage(label: str) -> int:
    starts = ("screen", BEFORE, "mid", "post|after", "(?!end|final)")
    return next((rank for rank, start in enumerate(starts) if re.match(start, label, re.IGNORECASE)), len(starts))


def baseline_evidence(visits: Mapping[str, float], is_unlikely: bool) -> dict[str, float]:
    """A first visit is no baseline for being first: it must be named as one, or have the number 0."""
    named = _before(list(visits)[:-1])
    at_zero = [label for label in list(visits)[:-1] if visits[label] <= 0 and re.search(r"(?<![0-9])0|^-", label)]
    if found := named or at_zero:
        return {found[-1]: 4}
    return {NONE: 4 if is_unlikely else 1, next(iter(visits)): 0}
