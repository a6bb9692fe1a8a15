"""A document as every writer takes it: numbered, with its figures drawn."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Figure, Section, Table, anchor, walk
from sap_pipeline.presentation.links import numbered
from sap_pipeline.results.results import Results
from sap_pipeline.runtime.workers import Workers


@dataclass(frozen=True)
class Publication:
    title: str
    kind: str  # such as "Statistical report"
    created: str  # in ISO 8601
    marks: Sequence[str]
    sections: Sequence[Section]
    drawn: Mapping[str, drawing.Drawn]  # by each figure's anchor

    @property
    def subtitle(self) -> str:
        return f"{self.kind}, {self.created[:10]}"

    @property
    def tables(self) -> list[Table]:
        return [block for block in walk(self.sections) if isinstance(block, Table)]


def publication_of(results: Results, kind: str, sections: Sequence[Section], workers: Workers) -> Publication:
    """Other cores start on its figures at once. This one joins them when a drawing is first asked for."""
    sections = numbered(sections)
    figures = [block for block in walk(sections) if isinstance(block, Figure)]
    # The figures hold the results, so they travel together and once.
    drawings = workers.begin(partial(_draw, figures, results.marks), range(len(figures)))
    drawn = _Awaited(zip(map(anchor, figures), drawings, strict=True))
    return Publication(results.plan.title, kind, results.provenance.created, results.marks, sections, drawn)


def _draw(figures: Sequence[Figure], marks: Sequence[str], position: int) -> drawing.Drawn:
    return drawing.draw(figures[position], anchor(figures[position]), marks)


class _Awaited(Mapping[str, drawing.Drawn]):
    def __init__(self, coming: Iterator[tuple[str, drawing.Drawn]]) -> None:
        self._coming = coming

    @cached_property
    def _arrived(self) -> dict[str, drawing.Drawn]:
        return dict(self._coming)

    def __getitem__(self, name: str) -> drawing.Drawn:
        return self._arrived[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrived)

    def __len__(self) -> int:
        return len(self._arrived)
