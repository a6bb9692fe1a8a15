"""A report's blocks and words, without drawing it."""

from sap_pipeline.presentation.blocks import Bullets, Facts, Figure, Paragraph, Table, walk
from sap_pipeline.presentation.links import numbered
from sap_pipeline.report.document import sections


def blocks_of(results, kind, supplement=None):
    """Those of both parts, or of one."""
    parts = [each for each in numbered(sections(results)) if supplement in (None, each.supplement)]
    return [block for block in walk(parts) if isinstance(block, kind)]


def text_of(results):
    return "\n".join(block.text for block in blocks_of(results, Paragraph))


def table_of(results, caption):
    (table,) = [each for each in blocks_of(results, Table) if each.caption.endswith(caption)]
    return table


def facts_of(results):
    """What the first page says under its first result."""
    return dict(blocks_of(results, Facts)[0].pairs)


def bullets_of(results, title):
    return [item for block in blocks_of(results, Bullets) if block.title == title for item in block.items]


def words_in(figure: Figure):
    """Each text that the figure draws."""
    from matplotlib.figure import Figure as Canvas
    from matplotlib.text import Text

    from sap_pipeline.presentation.canvas.margin_notes import MarginNotes

    canvas = Canvas()
    figure.draw(canvas)
    texts = [note.text for margin in canvas.findobj(MarginNotes) for note in margin.notes]
    texts += [each.get_text() for each in canvas.findobj(Text)]
    return [" ".join(text.split()) for text in texts if text]
