"""A document as every writer takes it: numbered, with its figures drawn."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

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


def publication_of(results: Results, kind: str, sections: Sequence[Section]) -> Publication:
    """Without its drawings, which take the longest."""
    return Publication(results.plan.title, kind, results.provenance.created, results.marks, numbered(sections), {})


def begin_drawings(publication: Publication, workers: Workers) -> Iterator[tuple[str, drawing.Drawn]]:
    """The items of `Publication.drawn`. Other cores start on them at once."""
    figures = [block for block in walk(publication.sections) if isinstance(block, Figure)]
    return zip(map(anchor, figures), workers.begin(partial(_draw, publication.marks), figures), strict=True)


def _draw(marks: Sequence[str], figure: Figure) -> drawing.Drawn:
    return drawing.draw(figure, anchor(figure), marks)
