"""What a report is made of. Every string is plain text; the writers escape it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import matplotlib.figure

INDENT = "\u2003"  # a cell that starts with it is indented by an em


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["plain", "answer", "note"] = "plain"
    lead: str = ""  # a heading that runs into the text


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    title: str = ""
    style: Literal["plain", "attention", "references"] = "plain"


@dataclass(frozen=True)
class Facts:
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Signatures:
    """For each signatory, a line to sign and one for the date."""

    people: Sequence[tuple[str, str]]  # name and role; either may be empty


class Under(str):
    """A column's header under one that spans several columns. As plain text it holds both."""

    span: str
    own: str

    def __new__(cls, span: str, own: str) -> "Under":
        header = super().__new__(cls, f"{span}: {own}")
        header.span, header.own = span, own
        return header


@dataclass(frozen=True)
class Table:
    """A row of one cell is a heading for the rows below it."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    text_columns: int = 1  # how many columns, from the left, hold words
    key: str = ""  # by which `links.see` refers to it
    number: str = ""  # '2', or 'S2' in the supplement; `links.numbered` gives it

    @property
    def spans(self) -> list[tuple[str, int]]:
        """The upper row of a header of two rows: each text, and how many columns it covers. Empty for one row."""
        spans: list[tuple[str, int]] = []
        for cell in self.header:
            text = cell.span if isinstance(cell, Under) else ""
            if text and spans and spans[-1][0] == text:
                spans[-1] = (text, spans[-1][1] + 1)
            else:
                spans.append((text, 1))
        return spans if any(text for text, _ in spans) else []

    @property
    def subheads(self) -> list[str]:
        """The header's lower or only row."""
        return [cell.own if isinstance(cell, Under) else cell for cell in self.header]


@dataclass(frozen=True)
class Figure:
    caption: str
    draw: Callable[["matplotlib.figure.Figure"], None]
    height: float = 3.2  # inches
    width: float = 7.2
    key: str = ""
    number: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence["Block"]
    supplement: bool = False  # on the document's top sections; those of the main report come first
    folded: bool = False  # on a screen, closed until the reader opens it
    key: str = ""
    number: str = ""  # only for its anchor


Block = Paragraph | Bullets | Facts | Signatures | Table | Figure | Section


def anchor(block: Table | Figure | Section) -> str:
    """'table-2' or 'figure-S1', once numbered. A figure's files have this name."""
    return f"{type(block).__name__.lower()}-{block.number}"


def pruned(blocks: Sequence[Block]) -> list[Block]:
    """Without the blocks that have nothing to show."""
    kept = [replace(block, blocks=pruned(block.blocks)) if isinstance(block, Section) else block for block in blocks]
    return [block for block in kept if _has_content(block)]


def _has_content(block: Block) -> bool:
    match block:
        case Section(blocks=content) | Table(rows=content) | Bullets(items=content) | Facts(pairs=content):
            return bool(content)
        case Signatures(people=people):
            return bool(people)
        case Paragraph(text=text):
            return bool(text)
    return True


def walk(blocks: Sequence[Block]) -> Iterator[Block]:
    for block in blocks:
        yield block
        if isinstance(block, Section):
            yield from walk(block.blocks)
