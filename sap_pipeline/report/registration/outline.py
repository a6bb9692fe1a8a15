"""What the document's outline is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sap_pipeline.presentation.blocks import Block
from sap_pipeline.presentation.prose import Prose
from sap_pipeline.results.results import Results

Part = Block | Prose | tuple[str, Prose]  # the last is a paragraph with a heading that runs into it


@dataclass(frozen=True)
class Ask:
    """Something that the guideline asks for, and that a plan can lack."""

    item: str  # the guideline's number
    what: str
    keys: str = ""  # that would state it, besides free text
    is_stated: Callable[[Results], object] = lambda _: False  # by those keys


@dataclass(frozen=True)
class Topic:
    title: str
    parts: Callable[[Results], Sequence[Part]] = lambda _: ()  # what the plan's keys say about it
    key: str = ""  # of its free text, which answers all that it asks
    asks: Sequence[Ask] = ()
