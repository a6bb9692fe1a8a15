"""Text that people wrote for the document: in the plan, or in a Markdown file beside it. It stays text."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from sap_pipeline.errors import PlanError, Problem
from sap_pipeline.plan.model import Plan
from sap_pipeline.presentation.blocks import Block, Bullets, Paragraph, Section, Table

_LARGEST_FILE = 1_000_000  # bytes


@dataclass
class FreeText:
    by_key: dict[str, list[Block]] = field(default_factory=dict)  # the keys are those of the `document` section
    unplaced: list[Section] = field(default_factory=list)  # under headings that name no topic
    source: str = ""  # the file's name and hash, if there is one


def text_file(plan: Plan) -> Path:
    return plan.locate(f"{plan.name}.md")


def free_text(plan: Plan, titles: Mapping[str, str]) -> FreeText:
    """A heading in the file names its topic by the key, or by the title that `titles` gives the key."""
    text = FreeText({key: _paragraphs(words) for key, words in plan.document if words and words.strip()})
    path = text_file(plan)
    if not path.is_file():
        return text
    content = _read(path)
    text.source = f"{path.name}, SHA-256 {hashlib.sha256(content.encode()).hexdigest()}"
    keys = {_normal(name): key for key, title in titles.items() for name in (key, title)}
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    _place(text, SyntaxTreeNode(parser.parse(content.removeprefix("\ufeff"))).children, keys)
    return text


def _read(path: Path) -> str:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise PlanError(Problem(str(path), "This file is over 1 MB.", "Keep only the document's text in it."))
        return path.read_bytes().decode()
    except UnicodeDecodeError:
        raise PlanError(Problem(str(path), "This is not UTF-8 text.", "Save it as UTF-8.")) from None
    except OSError as error:
        raise PlanError(Problem(str(path), f"Cannot read it: {error.strerror}.", "Check the file.")) from None


def _paragraphs(words: str) -> list[Block]:
    return [Paragraph(" ".join(part.split())) for part in re.split(r"\n\s*\n", words.strip())]


def _normal(heading: str) -> str:
    """Without numbering, case, or the difference between British and American spelling."""
    return re.sub(r"[\W\d_]+", "", heading.casefold()).replace("z", "s")


def _place(text: FreeText, nodes: Sequence[SyntaxTreeNode], keys: Mapping[str, str]) -> None:
    """A heading that names no topic stays within the topic above it, if it is of a lower rank."""
    current: list[Block] = []
    text.unplaced.append(Section("Preface", current))
    topic_rank, topic = 0, current
    for node in nodes:
        if node.type != "heading":
            current.extend(_blocks(node))
            continue
        title, rank, current = _plain(node), int(node.tag[1]), []
        if key := keys.get(_normal(title)):
            topic_rank, topic = rank, text.by_key.setdefault(key, [])
            current = topic
        elif topic_rank and rank > topic_rank:
            topic.append(Section(title, current))
        else:
            topic_rank = 0
            text.unplaced.append(Section(title, current))
    text.unplaced = [section for section in text.unplaced if section.blocks]


def _blocks(node: SyntaxTreeNode) -> Iterator[Block]:
    if node.type == "bullet_list":
        yield Bullets(list(_items(node)))
    elif node.type == "ordered_list":
        yield from map(Paragraph, _items(node))
    elif node.type == "table":
        header, *rows = ([_plain(cell) for cell in row.children] for part in node.children for row in part.children)
        yield Table(" / ".join(filter(None, header)), header, rows, text_columns=len(header))
    elif node.type == "blockquote":
        yield from (block for child in node.children for block in _blocks(child))
    elif words := _plain(node):
        yield Paragraph(words)


def _items(node: SyntaxTreeNode, depth: int = 0) -> Iterator[str]:
    """Blocks have no lists within lists, so dashes show an item's depth."""
    for number, item in enumerate(node.children, int(node.attrs.get("start", 1))):
        inner = [child for child in item.children if child.type.endswith("_list")]
        words = " ".join(_plain(child) for child in item.children if child not in inner)
        yield "– " * depth + (f"{number}. {words}" if node.type == "ordered_list" else words)
        for child in inner:
            yield from _items(child, depth + 1)


def _plain(node: SyntaxTreeNode) -> str:
    """Emphasis is dropped, and a link's address is written out."""
    if node.type in ("softbreak", "hardbreak"):
        return " "
    words = "".join(map(_plain, node.children)) if node.children else node.content if node.token else ""
    address = node.attrs.get("href") or node.attrs.get("src")
    return f"{words} ({address})" if address and address != words else words
