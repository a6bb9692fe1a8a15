"""What a report is made of. Every string is plain text; the writers escape it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import matplotlib.figure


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
class Table:
    """A row of one cell is a heading for the rows below it."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    text_columns: int = 1  # how many columns, from the left, hold words


@dataclass(frozen=True)
class Figure:
    caption: str
    draw: Callable[["matplotlib.figure.Figure"], None]
    height: float = 3.2  # inches
    width: float = 7.2


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence["Block"]


Block = Paragraph | Bullets | Facts | Table | Figure | Section


def pruned(blocks: Sequence[Block]) -> list[Block]:
    """Without the blocks that have nothing to show."""
    kept = [Section(block.title, pruned(block.blocks)) if isinstance(block, Section) else block for block in blocks]
    return [block for block in kept if _has_content(block)]


def _has_content(block: Block) -> bool:
    match block:
        case Section(blocks=content) | Table(rows=content) | Bullets(items=content) | Facts(pairs=content):
            return bool(content)
        case Paragraph(text=text):
            return bool(text)
    return True


def walk(blocks: Sequence[Block]) -> Iterator[Block]:
    for block in blocks:
        yield block
        if isinstance(block, Section):
            yield from walk(block.blocks)
