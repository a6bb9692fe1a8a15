"""A publication as a PDF, set by Typst.

`pdf.typ` is the only markup. All text reaches it as JSON, so none can be taken for markup or code.
"""

import json
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import matplotlib
import typst
from matplotlib.font_manager import get_font

from sap_pipeline.presentation.blocks import (
    INDENT,
    Block,
    Bullets,
    Facts,
    Figure,
    Paragraph,
    Section,
    Signatures,
    Table,
    anchor,
)
from sap_pipeline.presentation.links import pieces_of
from sap_pipeline.report.writers import paging
from sap_pipeline.report.writers.publication import Publication
from sap_pipeline.report.writers.templating import printable

_MATPLOTLIB_FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")
_FAMILIES = ("Libertinus Serif", "DejaVu Sans")  # from Typst's wheel and from Matplotlib's
Json = dict[str, Any]


def pdf(publication: Publication) -> bytes:
    document = {
        "title": publication.title,
        "kind": publication.kind,
        "subtitle": publication.subtitle,
        "marks": "; ".join(publication.marks),
        "page": {"margin": paging.MARGIN, "padding": paging.PADDING, "longest_word": paging.LONGEST_WORD},
        "sections": [
            {"supplement": section.supplement, "blocks": _blocks(publication, [section], 1)}
            for section in publication.sections
        ],
    }
    text = json.dumps(_printable(document), ensure_ascii=False)
    fonts, families = _fonts(text)
    return typst.compile(
        Path(__file__).with_suffix(".typ").read_bytes(),
        font_paths=fonts,
        sys_inputs={"document": text, "families": json.dumps(families)},
        timestamp=datetime.fromisoformat(publication.created),
    )


def _fonts(text: str) -> tuple[typst.Fonts, list[str]]:
    """The computer's own fonts are used only for a script that ours lack, such as Chinese."""
    covered = get_font(_MATPLOTLIB_FONTS / "DejaVuSans.ttf").get_charmap()
    is_covered = all(ord(character) in covered for character in set(text))
    fonts = typst.Fonts(include_system_fonts=not is_covered, font_paths=[_MATPLOTLIB_FONTS])
    others = [] if is_covered else [name for name in fonts.families() if not name.startswith("Last Resort")]
    return fonts, [*_FAMILIES, *others]


def _printable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_printable, value))
    return printable(value) if isinstance(value, str) else value


def _blocks(publication: Publication, blocks: Sequence[Block], level: int) -> list[Json]:
    """In one flat list, since Typst can turn a page only at the top level."""
    return [item for block in blocks for item in _block(publication, block, level)]


def _block(publication: Publication, block: Block, level: int) -> list[Json]:
    match block:
        case Section():
            heading = {"kind": "heading", "level": level, "text": block.title, "anchor": anchor(block)}
            return [heading, *_blocks(publication, block.blocks, level + 1)]
        case Paragraph():
            return [{"kind": "paragraph", "style": block.style, "lead": block.lead, "text": _linked(block.text)}]
        case Bullets():
            items = list(map(_linked, block.items))
            return [{"kind": "bullets", "style": block.style, "title": block.title, "items": items}]
        case Facts():
            return [{"kind": "facts", "pairs": [(name, _linked(text)) for name, text in block.pairs]}]
        case Signatures():
            return [{"kind": "signatures", "people": list(block.people)}]
        case Table():
            return [_table(part, is_first=not index) for index, part in enumerate(paging.fitted(block))]
        case Figure():
            picture = {"svg": publication.drawn[anchor(block)].svg, "width": block.width, "height": block.height}
            name = f"Figure {block.number}"
            return [{"kind": "figure", "anchor": anchor(block), "name": name, "caption": block.caption} | picture]


def _table(part: paging.Fitted, is_first: bool) -> Json:
    table = part.table

    def cell(index: int, text: str) -> Json:
        shown = _linked(text)
        if isinstance(shown, str):
            shown = shown.lstrip(INDENT) if index < table.text_columns else paging.kept_whole(shown)
        return {"text": shown, "indented": text.startswith(INDENT)}

    return {
        "kind": "table",
        "anchor": anchor(table) if is_first else None,
        "name": f"Table {table.number}" + ("" if is_first else ", further columns"),
        "caption": table.caption,
        "spans": table.spans,
        "subheads": part.subheads,
        "rows": [[cell(index, text) for index, text in enumerate(row)] for row in table.rows],
        "notes": list(map(_linked, table.notes)),
        "text_columns": table.text_columns,
        "widths": part.widths,
        "size": part.size,
        "sideways": part.is_sideways,
        "short": part.is_short,
    }


def _linked(text: str) -> str | list[tuple[str, str]]:
    """Plain text, or its pieces, each with the anchor that it links to."""
    pieces = pieces_of(text)
    return [(piece.text, piece.anchor) for piece in pieces] if any(piece.anchor for piece in pieces) else text
