"""A document as every writer takes it: numbered, with its figures drawn."""

from collections.abc import Mapping, Sequence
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


def publication_of(results: Results, kind: str, sections: Sequence[Section], workers: Workers) -> Publication:
    content = numbered(sections)
    figures = [block for block in walk(content) if isinstance(block, Figure)]
    drawn = dict(zip(map(anchor, figures), workers.map(partial(_draw, results.marks), figures), strict=True))
    return Publication(results.plan.title, kind, results.provenance.created, results.marks, content, drawn)


def _draw(marks: Sequence[str], figure: Figure) -> drawing.Drawn:
    return drawing.draw(figure, anchor(figure), marks)
