"""What could be an outcome, with the evidence for each.

The evidence never includes a difference between the arms: that would choose the outcome by its result.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from sap_pipeline.commands.init import words
from sap_pipeline.commands.init.columns import Column
from sap_pipeline.commands.init.event_times import EventTime, event_times
from sap_pipeline.commands.init.layout import Layout
from sap_pipeline.commands.init.occasions import Families, families, scales
from sap_pipeline.commands.init.words import BEFORE, says
from sap_pipeline.reading.cells import YES_NO, as_number, folded, natural_order

_MOST_LEVELS = 10
_ROUNDING = 1e-6
_BARE_BASELINE = rf"(?:{BEFORE})(?:[._ ]?(?:val|value|score))?|basval"
_NO_OUTCOMES = (words.BASELINE, words.BACKGROUND, words.IDENTIFIER, words.PARTICIPANT, words.SITE, words.ADHERENCE)


@dataclass(frozen=True)
class Measure:
    name: str  # its header, or the stem of its headers
    columns: Sequence[Column]
    repeated: bool = False  # at several visits
    pattern: str | None = None  # of its headers, in a wide file
    visits: Sequence[str] = ()  # where they are not all of the design's
    is_scale: bool = False  # the sum of its columns
    event_time: EventTime | None = None
    baseline: Column | None = None
    values: list[str] = field(init=False)

    def __post_init__(self) -> None:
        spellings = {folded(label): label for column in self.columns for label in column.labels}
        object.__setattr__(self, "values", list(spellings.values()))

    def says(self, *patterns: words.Words) -> bool:
        description = self.columns[0].description if len(self.columns) == 1 else ""
        return any(says(text, pattern) for pattern in patterns for text in (self.name, description))

    @property
    def type(self) -> str:
        if self.event_time:
            return "time_to_event"
        if self.is_scale:
            return "continuous"
        if self._is_yes_or_no or len(self.values) == 2:
            return "binary"
        if self.columns[0].kind == "number":
            is_count = self.says(words.COUNT) and all(column.is_whole for column in self.columns)
            return "count" if is_count else "continuous"
        return "ordinal" if self._graded() else "nominal"

    @property
    def levels(self) -> list[str]:
        """Lowest first, or the event last. Numbers and yes or no need none."""
        if self.type == "binary" and not self._is_yes_or_no:
            return sorted(self._graded() or natural_order(self.values), key=lambda v: not says(v, words.NO_EVENT))
        return self._graded() or natural_order(self.values) if self.type in ("ordinal", "nominal") else []

    @property
    def _is_yes_or_no(self) -> bool:
        return all(as_number(value) in (0, 1) or value.casefold() in YES_NO for value in self.values)

    def _graded(self) -> list[str]:
        """The values in order, if their codes, numbers or words give one."""
        codes = {label: code for column in self.columns for label, code in column.codes.items()}
        if codes.keys() >= set(self.values):
            return sorted(self.values, key=codes.__getitem__)
        if all(value[0].isdigit() for value in self.values):
            return natural_order(self.values)
        grades = {next((n for n, own in enumerate(words.GRADES) if says(v, own)), -1): v for v in self.values}
        return [grades[n] for n in sorted(grades)] if len(grades) == len(self.values) and -1 not in grades else []


def wide_families(layout: Layout) -> Families:
    timing = {column for pair in event_times(layout.rest) for column in (pair.time, pair.status)}
    usable = [column for column in layout.rest if column not in timing and column.kind != "date"]
    found = {} if layout.visit else families([column for column in usable if not column.doubtful])
    return {key: own for key, own in found.items() if not any(says(_stem(key), w) for w in (words.TIME, *_NO_OUTCOMES))}


def find_measures(layout: Layout, wide: Families, visits: Sequence[str]) -> list[Measure]:
    """Every column but the design's is in one."""
    per_person = [column for column in layout.rest if not layout.visit or not layout.varies(column)]
    found = [Measure(pair.status.header, [pair.time, pair.status], event_time=pair) for pair in event_times(per_person)]
    for pattern, columns in wide.items():
        own = _unless_all([visit for visit in visits if visit in columns], visits)
        found.append(Measure(_stem(pattern), list(columns.values()), repeated=True, pattern=pattern, visits=own))
    free = [column for column in layout.rest if not any(column in measure.columns for measure in found)]
    for stem, items in scales(free).items():
        found.append(replace(_single(items[0], layout, visits), name=stem, columns=items, is_scale=True))
        free = [column for column in free if column not in items]
    found += [_single(column, layout, visits) for column in free]
    found.sort(key=lambda measure: layout.rest.index(measure.columns[0]))
    changes = [measure.columns[0] for measure in found if measure.says(words.CHANGE)]
    bare = [column for column in per_person if column.is_called(_BARE_BASELINE)]
    return [replace(own, baseline=_named_for(own, per_person) or _tied_to(own, bare, changes)) for own in found]


def _stem(pattern: str) -> str:
    return pattern.replace("{visit}", "").strip("._ -") or "outcome"


def _unless_all(own: Sequence[str], visits: Sequence[str]) -> Sequence[str]:
    return own if len(own) < len(visits) else ()


def _single(column: Column, layout: Layout, visits: Sequence[str]) -> Measure:
    if layout.visit is None:
        own = [visit for visit in visits if column.is_called(f".*[._ -]{re.escape(visit)}")]
        return Measure(column.header, [column], visits=own or visits[-1:])
    seen = column.by(layout.visit.cells)
    own = [visit for visit in visits if visit in seen]
    return Measure(column.header, [column], repeated=layout.varies(column), visits=_unless_all(own, visits))


def _named_for(measure: Measure, columns: Sequence[Column]) -> Column | None:
    """Its baseline, such as FEV1_BL for FEV1."""
    stem, part = re.escape(measure.name), measure.name.casefold()
    pattern = rf"{stem}[._ ]?(?:{BEFORE}|0)|(?:{BEFORE})[._ ]?{stem}"
    named = (column for column in columns if part in column.header.casefold() and column.is_called(pattern))
    return next((column for column in named if _can_start(column, measure)), None)


def _tied_to(measure: Measure, baselines: Sequence[Column], changes: Sequence[Column]) -> Column | None:
    """The baseline from which the file's own change was computed."""
    value = measure.columns[0]
    return next((own for own in baselines for change in changes if _is_difference(change, value, own)), None)


def _is_difference(change: Column, value: Column, baseline: Column) -> bool:
    rows = zip(*(map(as_number, column.cells) for column in (change, value, baseline)), strict=True)
    errors = (abs(error) for own, later, first in rows if not math.isnan(error := later - first - own))
    return next(errors, math.inf) < _ROUNDING and all(error < _ROUNDING for error in errors)


def _can_start(column: Column, measure: Measure) -> bool:
    """Whether its values could be the measure's own."""
    if column in measure.columns or column.doubtful or measure.event_time:
        return False
    if measure.type in ("continuous", "count"):
        return column.is_whole if measure.type == "count" else column.kind == "number"
    return set(column.values) <= set(measure.values)


def with_bare_baseline(primary: Measure, measures: Sequence[Measure]) -> Measure:
    """A column that is just called baseline belongs to the primary outcome, unless another has a claim to it."""
    taken = [measure.baseline for measure in measures]
    bare = (own.columns[0] for own in measures if not own.repeated and own.columns[0].is_called(_BARE_BASELINE))
    free = (column for column in bare if column not in taken and _can_start(column, primary))
    return replace(primary, baseline=primary.baseline or next(free, None))


def outcome_evidence(measures: Sequence[Measure], layout: Layout, baseline: str | None) -> Mapping[str, float]:
    """Points for each measure that can be an outcome."""
    baselines = [measure.baseline for measure in measures]
    evidence = {}
    for position, measure in enumerate(measures):
        is_baseline = measure.columns[0] in baselines or list(measure.visits) == [baseline]
        if measure.event_time or (not is_baseline and _can_be_outcome(measure, layout)):
            # Files put what was measured at visits in order of importance, and a single outcome after the covariates.
            place = position / len(measures)
            tie_break = (1 - place if measure.repeated or measure.event_time else place) / 2
            evidence[measure.name] = _points_for_name(measure) + _points_for_shape(measure) + tie_break
    return evidence


def _points_for_name(measure: Measure) -> int:
    later = 2 * measure.says(words.LATER)
    if measure.says(words.OUTCOME):
        return later + 4
    if measure.says(words.CHANGE):  # beside the values themselves, it is the lesser
        return later + (1 if measure.repeated else 2)
    if measure.says(words.PERHAPS_OUTCOME, words.COUNT):
        return later + 2
    return later - 2 * measure.says(words.PERHAPS_BACKGROUND)


def _points_for_shape(measure: Measure) -> int:
    if measure.event_time:
        return 6
    points = 2 * bool(measure.baseline) + measure.is_scale - 2 * (measure.type == "nominal")
    if measure.repeated:  # a flag, or a measure that skips visits, is seldom the main one
        points += 2 if measure.visits or measure.type == "binary" else 3
    return points


def _can_be_outcome(measure: Measure, layout: Layout) -> bool:
    column = measure.columns[0]
    if column.kind == "date" or any(own.doubtful for own in measure.columns):
        return False
    if column.kind == "category" and len(measure.values) > _MOST_LEVELS:
        return False
    if column.is_called("AVALC?"):
        return True
    if len(measure.values) < 2 or any(says(measure.name, own) for own in (*_NO_OUTCOMES, words.CENSORING)):
        return False
    is_dated = measure.says(words.LATER, words.OUTCOME, words.PERHAPS_OUTCOME)  # as pain_week12 is, and week is not
    if measure.says(words.TIME, words.ARM, words.CLUSTER, words.BACKGROUND, words.BASELINE) and not is_dated:
        return False
    if layout.visit and not measure.repeated and not (is_dated and measure.visits):
        return False
    # A column that the arm or the visit fixes describes the design.
    designed = (key for key in (layout.arm, layout.visit) if key and len(key.values) < len(key.cells))
    return all(any(own.share_varying(key.cells) for own in measure.columns) for key in designed)


def is_background(measure: Measure, layout: Layout) -> bool:
    """Whether it belongs in the baseline table. With one row for each person, only its name can say so."""
    column = measure.columns[0]
    if len(measure.columns) > 1 or measure.repeated or column.doubtful or column.kind == "date":
        return False
    if len(column.values) < 2 or (column.kind == "category" and len(column.values) > _MOST_LEVELS):
        return False
    if layout.arm and len(column.by(layout.arm.cells)) < 2:
        return False
    if measure.says(words.BASELINE, words.BACKGROUND):
        return True
    later = (words.LATER, words.OUTCOME, words.PERHAPS_OUTCOME, words.ADHERENCE, words.TIME, words.ARM)
    if measure.says(*later, words.IDENTIFIER, words.PARTICIPANT, words.SITE, words.CENSORING):
        return False
    return layout.visit is not None or measure.says(words.PERHAPS_BACKGROUND)
