"""Find a time to an event: a column of times with a column that says how each one ended."""

from collections.abc import Sequence
from dataclasses import dataclass

from sap_pipeline.commands.init import words
from sap_pipeline.commands.init.columns import Column
from sap_pipeline.commands.init.words import says, spaced
from sap_pipeline.reading.cells import as_number, natural_order

_MOST_STATUSES, _FEWEST_TIMES = 4, 6
_LONGEST = 0.1  # the share of the times that shows which status is censoring


@dataclass(frozen=True)
class EventTime:
    time: Column
    status: Column

    @property
    def censored(self) -> str:
        """The status that most likely means no event."""
        labels = natural_order(self.status.labels)
        if self._marks_censoring:
            return labels[-1] if self.status.is_called("CNSR") else self._status_of_the_longest()
        return next((label for label in labels if says(label, words.NO_EVENT)), labels[0])

    @property
    def event_evidence(self) -> dict[str, float]:
        labels = natural_order(self.status.labels)
        if self.status.is_called("CNSR"):  # ADaM: every other code is a reason for censoring
            return {labels[0]: 4}
        # A column called `censor` is 1 for an event in as many files as it is 1 for censoring.
        is_plain = not self._marks_censoring and says(self.censored, words.NO_EVENT)
        events = {label: 2.0 * is_plain + 1 + 2 * says(label, words.DEATH) for label in reversed(labels)}
        return events | {self.censored: 0}

    def competing(self, event: str) -> list[str]:
        if self.status.is_called("CNSR") or len(self.status.labels) == 2:
            return []
        return [label for label in natural_order(self.status.labels) if label not in (event, self.censored)]

    @property
    def _marks_censoring(self) -> bool:
        is_worded = any(says(label, words.CENSORING) or says(label, words.DEATH) for label in self.status.labels)
        return says(self.status.header, words.CENSORING) and not is_worded

    def _status_of_the_longest(self) -> str:
        rows = zip(map(as_number, self.time.cells), self.status.cells, strict=True)
        known = sorted((time, status) for time, status in rows if time >= 0 and status)
        longest = known[-1 - int(_LONGEST * len(known)) :]
        return max(self.status.labels, key=lambda label: sum(time for time, status in longest if status == label))


def event_times(columns: Sequence[Column]) -> list[EventTime]:
    """Each status with the time that shares a word with it, or else with the nearest one that is free."""
    times = [column for column in columns if _is_follow_up(column)]
    statuses = [column for column in columns if _is_status(column)]

    def distance(pair: EventTime) -> tuple[int, bool, int]:
        shared = set(spaced(pair.time.header).split()) & set(spaced(pair.status.header).split())
        is_value = pair.time.is_called("AVAL")
        return -len(shared), not is_value, abs(columns.index(pair.time) - columns.index(pair.status))

    found: list[EventTime] = []
    for pair in sorted((EventTime(time, status) for time in times for status in statuses), key=distance):
        if not any(pair.time is other.time or pair.status is other.status for other in found):
            found.append(pair)
    return sorted(found, key=lambda pair: columns.index(pair.time))


def _is_follow_up(column: Column) -> bool:
    if column.kind != "number" or len(column.values) < _FEWEST_TIMES or min(column.numbers) < 0:
        return False
    is_earlier = column.says(words.BASELINE) or column.says(words.BACKGROUND)
    return column.is_called("AVAL") or (column.says(words.FOLLOW_UP) and not is_earlier)


def _is_status(column: Column) -> bool:
    if not 2 <= len(column.values) <= _MOST_STATUSES:
        return False
    if says(column.header, words.CENSORING):
        return True
    is_worded = any(says(label, words.CENSORING) or says(label, words.DEATH) for label in column.values)
    is_earlier = column.says(words.BASELINE) or column.says(words.BACKGROUND)
    return (column.says(words.STATUS) or is_worded) and not is_earlier
