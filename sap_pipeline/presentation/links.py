"""References from text to tables, figures and sections, and the numbers that they are known by."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sap_pipeline.presentation.blocks import (
    Block,
    Bullets,
    Facts,
    Figure,
    Paragraph,
    Section,
    Table,
    anchor,
    pruned,
    walk,
)


@dataclass(frozen=True)
class Piece:
    text: str
    anchor: str = ""  # of the block that it links to, if any


class Linked(str):
    """Text with links in it. A writer that knows nothing of links can print it as it is."""

    pieces: tuple[Piece, ...]

    def __new__(cls, *pieces: Piece) -> "Linked":
        text = super().__new__(cls, "".join(piece.text for piece in pieces))
        text.pieces = pieces
        return text


class _Referring(str):
    keys: tuple[str, ...]


def see(text: str, *keys: str) -> str:
    """Text that will end in references to the blocks with these keys: 'Scores fell (Table 2, Figure 1).'

    Empty text gives the references alone. A key that no block has is passed over. The result must be the whole of a
    paragraph, bullet, fact, cell or note: joining it to other text loses the references.
    """
    referring = _Referring(text)
    referring.keys = keys
    return referring


def pieces_of(text: str) -> tuple[Piece, ...]:
    return text.pieces if isinstance(text, Linked) else (Piece(text),)


def numbered(document: Sequence[Section]) -> list[Section]:
    """The document as the writers take it: without empty blocks, numbered, and with its references filled in."""
    counts: Counter[tuple[type, str]] = Counter()

    def number(block: Block, prefix: str) -> Block:
        if not isinstance(block, Table | Figure | Section):
            return block
        counts[type(block), prefix] += 1
        block = replace(block, number=f"{prefix}{counts[type(block), prefix]}")
        if isinstance(block, Section):
            return replace(block, blocks=[number(inner, prefix) for inner in block.blocks])
        return block

    sections = [number(top, "S" if top.supplement else "") for top in pruned(document) if isinstance(top, Section)]
    targets: dict[str, list[Piece]] = {}
    for block in walk(sections):
        if isinstance(block, Table | Figure | Section) and block.key:
            name = block.title if isinstance(block, Section) else f"{type(block).__name__}\u00a0{block.number}"
            targets.setdefault(block.key, []).append(Piece(name, anchor(block)))
    return [section for section in (_linked(top, targets) for top in sections) if isinstance(section, Section)]


def _linked(block: Block, targets: Mapping[str, Sequence[Piece]]) -> Block:
    def link(text: str) -> str:
        return _with_references(text, targets) if isinstance(text, _Referring) else text

    match block:
        case Section():
            return replace(block, blocks=[_linked(inner, targets) for inner in block.blocks])
        case Paragraph():
            return replace(block, text=link(block.text))
        case Bullets():
            return replace(block, items=list(map(link, block.items)))
        case Facts():
            return Facts([(name, link(text)) for name, text in block.pairs])
        case Table():
            rows = [list(map(link, row)) for row in block.rows]
            return replace(block, rows=rows, notes=list(map(link, block.notes)))
    return block


def _with_references(text: _Referring, targets: Mapping[str, Sequence[Piece]]) -> str:
    links = dict.fromkeys(link for key in text.keys for link in targets.get(key, ()))
    listed = [piece for link in links for piece in (Piece(", "), link)][1:]
    if not listed:
        return str(text)
    if not text:
        return Linked(*listed)
    return Linked(Piece(f"{text.removesuffix('.')} ("), *listed, Piece(")." if text.endswith(".") else ")"))
