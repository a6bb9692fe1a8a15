"""Guess a data file's design from its headers and cells."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sap_pipeline.errors import DataError, Problem
from sap_pipeline.plan.design import DAYS
from sap_pipeline.reading.cells import kind_of, natural_order
from sap_pipeline.reading.table import Table

_PARTICIPANT = r"^u?subj|^(record|study|pat|p)?_?id$|participant|patient|person|(^|[\W_])id$"
_ARM = (r"^arm|arm$|treat|^trt|^tx$|alloc|random", r"condition|intervention|therapy|group|drug")  # likeliest first
_VISIT = r"visit|event|time|week|month|wave|occasion|period|session|^day"
_CONTROL = r"control|placebo|^tau$|usual|wait|standard|sham|^pbo$|^ctrl$"
_FIRST, _AFTER = r"base(line)?|bl|pre(test)?|screen(ing)?|before", r"mid|post(test)?|after|end|final|follow_?up|fu"
_UNITS = {"d": "days", "w": "weeks", "m": "months", "y": "years"}
_UNIT = r"days?|d|weeks?|wk|w|months?|mo|m|years?|yr|y"
_OCCASION = rf"{_FIRST}|{_AFTER}|(({_UNIT}|t|v|visit|time|fu)_?)?[0-9]+({_UNIT})?"
_MOST_ARMS, _MOST_VISITS = 6, 60


@dataclass(frozen=True)
class Layout:
    participant: str
    arm: str
    arms: list[str]  # control first
    visit: str | None  # the column, in a long file
    visits: dict[str, float]
    time_unit: str | None
    wide: dict[str, dict[str, str]]  # measure -> visit -> header
    per_person: list[str]  # the other columns, by whether they vary within a person
    by_visit: list[str]

    @property
    def baseline_columns(self) -> dict[str, str]:
        """Measures whose baseline has a column of its own, such as FEV1_BL."""
        patterns = {name: re.escape(name) for name in self.by_visit}
        found = {
            name: _named(self.per_person, f"^({stem}[._ ]?({_FIRST}|0)|({_FIRST})[._ ]?{stem})$")
            for name, stem in patterns.items()
        }
        found |= {"AVAL": ["BASE"]} if "AVAL" in self.by_visit and "BASE" in self.per_person else {}
        return {name: headers[0] for name, headers in found.items() if headers}

    @property
    def at_one_visit(self) -> dict[str, str]:
        """In a wide file, the columns such as remission_T2 that belong to one later visit."""
        later = list(self.visits)[1:] if self.wide else []
        return {header: visit for visit in later for header in _named(self.per_person, f"[._ -]{re.escape(visit)}$")}

    @property
    def baseline(self) -> str | None:
        """The first visit, unless baseline values are kept apart and it is not at time 0."""
        first = next(iter(self.visits))
        return None if len(self.visits) == 1 or (self.baseline_columns and self.visits[first] > 0) else first


def filled(table: Table, header: str) -> list[str]:
    """A column's distinct values, in their order in the file."""
    return [cell for cell in dict.fromkeys(table.columns[header]) if cell]


def guess_layout(table: Table) -> Layout:
    headers = [header for header in table.columns if header and filled(table, header)]
    complete = [header for header in headers if all(table.columns[header]) and len(filled(table, header)) > 1]
    unique = [header for header in complete[:1] if len(filled(table, header)) > _MOST_ARMS]
    participant = _likeliest(_named(complete, _PARTICIPANT) + unique, table, "participant's id")
    ids = table.columns[participant]
    others = [header for header in headers if header != participant]
    own = [header for header in others if _constant_within(ids, table.columns[header])]
    few = [header for header in own if 2 <= len(filled(table, header)) <= _MOST_ARMS]
    by_labels = [header for header in few if _named(filled(table, header), _CONTROL)]
    arm = _likeliest(_named(few, _ARM[0]) + by_labels + _named(few, _ARM[1]) + few, table, "arm")
    arms = natural_order(filled(table, arm))
    arms = list(dict.fromkeys(_named(arms, f"{_CONTROL}|^(0|no|none)$")[:1] + arms))
    own.remove(arm)
    if len(set(ids)) == len(ids):
        wide = _families([header for header in own if kind_of(filled(table, header), ()) == "number"])
        labels = list(dict.fromkeys(visit for columns in wide.values() for visit in columns)) or ["end"]
        taken = {header for columns in wide.values() for header in columns.values()}
        return Layout(participant, arm, arms, None, *_timed(labels, ""), wide, [h for h in own if h not in taken], [])
    varying = [header for header in others if header not in (*own, arm)]
    possible = [header for header in varying if len(filled(table, header)) <= _MOST_VISITS]
    once = [header for header in possible if len(set(zip(ids, table.columns[header], strict=True))) == len(ids)]
    visit = _likeliest(_named(once, _VISIT) + _named(possible, _VISIT) + once, table, "visit")
    # Another column that is the same for everyone at a visit, such as its week, is no measure.
    measures = [header for header in varying if not _constant_within(table.columns[visit], table.columns[header])]
    return Layout(participant, arm, arms, visit, *_timed(filled(table, visit), visit), {}, own, measures)


def _named(names: Iterable[str], pattern: str) -> list[str]:
    return [name for name in names if re.search(pattern, name, re.IGNORECASE)]


def _likeliest(candidates: list[str], table: Table, role: str) -> str:
    if not candidates:
        fix = "Give a file with each participant's id and arm, or start from an example with --example."
        raise DataError(Problem(table.source, f"No column looks like the {role}.", fix))
    return candidates[0]


def _constant_within(groups: Sequence[str], cells: Sequence[str]) -> bool:
    first: dict[str, str] = {}
    return all(first.setdefault(group, cell) == cell for group, cell in zip(groups, cells, strict=True) if cell)


def _families(headers: list[str]) -> dict[str, dict[str, str]]:
    """Columns such as bdi_pre and bdi_8m. Bare numbers, as in phq1, are visits only if nothing likelier is found."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    shapes = (
        rf"(?P<stem>.+?)[._ -](?P<visit>{_OCCASION})",
        rf"(?P<visit>{_OCCASION})[._ -](?P<stem>.+)",
        r"(?P<stem>.*[^0-9])(?P<visit>[0-9]+)",
    )
    for header in (header for header in headers if "___" not in header):  # REDCap's checkboxes
        match = next(filter(None, (re.fullmatch(shape, header, re.IGNORECASE) for shape in shapes)), None)
        if match:
            found[f"{header[: match.start('visit')]}{{visit}}{header[match.end('visit') :]}"][match["visit"]] = header
    families = {pattern: columns for pattern, columns in found.items() if len(columns) > 1}
    worded = {pattern: columns for pattern, columns in families.items() if not "".join(columns).isdigit()}
    return worded or dict(list(families.items())[:1]) | {
        pattern: columns
        for pattern, columns in families.items()
        if columns.keys() == next(iter(families.values())).keys()
    }


def _timed(labels: list[str], header: str) -> tuple[dict[str, float], str | None]:
    """Times from the numbers in the labels where all have one; otherwise 0, 1, 2 in the likeliest order."""
    numbers, units = dict[str, float](), dict[str, str | None]()
    for label in labels:
        number = re.search(r"((?<!\w)-)?[0-9]+(\.[0-9]+)?", label)
        unit = re.search(rf"(?<![a-z])({_UNIT})(?![a-z])", f"{label} {header}", re.IGNORECASE)
        if re.match(f"({_FIRST})(?![a-z])", label, re.IGNORECASE):
            numbers[label] = 0
        elif number:
            numbers[label], units[label] = float(number[0]), unit and _UNITS[unit[0][0].lower()]
    smallest = min(filter(None, units.values()), key=DAYS.__getitem__, default=None)
    for label, own in units.items():
        numbers[label] = round(numbers[label] * (DAYS[own] / DAYS[smallest] if own and smallest else 1), 1)
    times = dict(sorted(numbers.items(), key=lambda item: item[1]))
    if len(times) == len(labels) and all(early < late for early, late in itertools.pairwise(times.values())):
        return times, smallest

    def stage(label: str) -> int:
        starts = (_FIRST, "mid", "post|after|end|final")
        return next((rank for rank, words in enumerate(starts) if re.match(words, label, re.IGNORECASE)), len(starts))

    return {label: float(position) for position, label in enumerate(sorted(labels, key=stage))}, None
