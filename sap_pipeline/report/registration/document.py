"""The document's sections: the guideline's, then the shells, and what the plan lacks."""

from collections.abc import Iterator

from sap_pipeline.presentation.blocks import Block, Bullets, Paragraph, Section, Table, pruned
from sap_pipeline.presentation.formats import lower_first
from sap_pipeline.presentation.prose import Prose, Reference
from sap_pipeline.report.manuscript.section import bibliography
from sap_pipeline.report.registration import shells
from sap_pipeline.report.registration.free_text import FreeText
from sap_pipeline.report.registration.guideline import GAMBLE, OUTLINE
from sap_pipeline.report.registration.outline import Ask, Part, Topic
from sap_pipeline.results.results import Results


def plan_sections(results: Results, text: FreeText) -> list[Section]:
    cited, chapters = [GAMBLE], []
    for chapter, (title, topics) in enumerate(OUTLINE.items(), 1):
        contents = [(topic.title, pruned(list(_content(results, text, topic, cited)))) for topic in topics]
        filled = enumerate(((name, blocks) for name, blocks in contents if blocks), 1)
        inner = [Section(f"{chapter}.{number} {name}", blocks) for number, (name, blocks) in filled]
        chapters.append(Section(f"{chapter} {title}", inner))
    return [
        *chapters,
        Section("Further information", text.unplaced),
        Section("References", [Bullets(bibliography(cited), style="references")]),
        Section("Shells of the report's tables", shells.blocks(results)),
        _lacking_section(results, text),
    ]


def lacking(results: Results, text: FreeText) -> list[tuple[Topic, Ask]]:
    """What the guideline asks for, and neither the plan's keys nor its free text state."""
    return [(topic, ask) for topics in OUTLINE.values() for topic in topics for ask in _open(results, text, topic)]


def _open(results: Results, text: FreeText, topic: Topic) -> list[Ask]:
    return [] if pruned(text.by_key.get(topic.key, ())) else [ask for ask in topic.asks if not ask.is_stated(results)]


def _content(results: Results, text: FreeText, topic: Topic, cited: list[Reference]) -> Iterator[Block]:
    """People's text keeps its subsections last, so that they head nothing else."""
    written = text.by_key.get(topic.key, ())
    yield from (block for block in written if not isinstance(block, Section))
    yield from (_block(part, cited) for part in topic.parts(results))
    for ask in _open(results, text, topic):
        yield Paragraph(f"Not stated: {lower_first(ask.what)}.", "note")
    yield from (block for block in written if isinstance(block, Section))


def _block(part: Part, cited: list[Reference]) -> Block:
    title, prose = part if isinstance(part, tuple) else ("", part)
    if not isinstance(prose, Prose):
        return prose
    cited += prose.references
    return Paragraph(prose.text, lead=title and f"{title}.")


def _lacking_section(results: Results, text: FreeText) -> Section:
    rows = [
        [ask.item, ask.what, ", or ".join(filter(None, (ask.keys, topic.key and f"document.{topic.key}")))]
        for topic, ask in lacking(results, text)
    ]
    found = "The plan does not state these of its items." if rows else "The plan has something under each of its items."
    about = f"This document follows a guideline {GAMBLE}. {found} Only a reader can judge whether an answer is enough."
    table = Table("Items that the plan lacks", ["Item", "The guideline asks for", "To state it"], rows, text_columns=3)
    source = Paragraph(text.source and f"Text was taken from {text.source}. The lock does not cover it.", "note")
    return Section("Completeness", [Paragraph(about), table, source])
