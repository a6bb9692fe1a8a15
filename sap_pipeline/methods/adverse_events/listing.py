"""An analysis's rows by what they count, in the order in which a table lists them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from sap_pipeline.methods.adverse_events.keys import GROUP, KIND, TERM, WORST, AdverseEvents
from sap_pipeline.presentation.blocks import INDENT
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import Estimate, Given


@dataclass(frozen=True)
class Line:
    label: str
    given: Given


@dataclass(frozen=True)
class EventRows:
    view: View[AdverseEvents]

    @cached_property
    def _rows(self) -> dict[tuple[object, ...], Estimate]:
        return {(row.quantity, row.arm, *sorted(row.given.items())): row for row in self.view.rows}

    def row(self, quantity: str, arm: str, given: Given) -> Estimate | None:
        return self._rows.get((quantity, arm, *sorted(given.items())))

    def count(self, quantity: str, arm: str, given: Given) -> float:
        row = self.row(quantity, arm, given)
        return (row and row.estimate) or 0

    def share(self, arm: str, given: Given) -> float:
        return self.count("affected", arm, given) / self.count("participants", arm, {})

    @cached_property
    def arms(self) -> list[str]:
        """Those in which someone is at risk."""
        return [arm for arm in self.view.results.arms if self.row("affected", arm, {})]

    @cached_property
    def compared(self) -> list[str]:
        return [name for name in self.view.compared if self.row("risk_difference", name, {})]

    @cached_property
    def headings(self) -> list[Given]:
        """Commonest first, as the rows are."""
        return [row.given for row in self.view.rows if (row.quantity, row.arm) == ("affected", self.arms[0])]

    @cached_property
    def severities(self) -> list[str]:
        return [str(given[WORST]) for given in self.headings if set(given) == {WORST}]

    def finest(self, kind: str | None = None, threshold: float = 0.0) -> list[Given]:
        """The terms, or without them the groups, that affect at least this share of some arm."""
        key = TERM if self.view.spec.term else GROUP
        own = (given for given in self.headings if key in given and WORST not in given and given.get(KIND) == kind)
        return [given for given in own if any(self.share(arm, given) >= threshold for arm in self.arms)]

    def lines(self, kind: str | None = None, threshold: float = 0.0) -> Iterator[Line]:
        """Each group that has such a term, followed by those terms."""
        spec, finest = self.view.spec, self.finest(kind, threshold)
        if not (spec.group and spec.term):
            yield from (Line(name_of(given), given) for given in finest)
            return
        terms: dict[str | float, list[Line]] = {}
        for given in finest:
            terms.setdefault(given[GROUP], []).append(Line(INDENT + name_of(given), given))
        for given in self.headings:
            if set(given) - {KIND} == {GROUP} and given.get(KIND) == kind and given[GROUP] in terms:
                yield from (Line(name_of(given), given), *terms[given[GROUP]])


def name_of(given: Given) -> str:
    return str(given.get(TERM) or given[GROUP])
