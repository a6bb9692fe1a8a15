"""What a method hands to the main report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from sap_pipeline.presentation.blocks import Block
from sap_pipeline.results.estimates import Estimate

# The main report's sections after the participants, in order.
Topic = Literal["outcomes", "courses", "subgroups", "adherence", "harms", "economics"]
TopicBlocks = Mapping[Topic, Sequence[Block]]


@dataclass(frozen=True)
class ArmCell:
    """What was observed in one arm, unless its line `is_estimated`."""

    n: float | None
    text: str  # such as '12.3 (4.5)' or '14 (27%)'


@dataclass(frozen=True)
class OutcomeLine:
    """One outcome at one time, in the table of all outcomes."""

    outcome: str
    summary: str  # what the arms' cells hold, such as 'mean (SD)' or 'events (%)'
    by_arm: Mapping[str, ArmCell]
    comparisons: Sequence[Estimate] = ()  # each gets a row with its limits and p; none at baseline
    effect_sizes: Sequence[Estimate] = ()  # each is printed beside the first comparison that has its `arm`
    when: str = ""  # a visit's label, or other words for the time; empty if the outcome has only one
    note: str = ""  # for the foot of the table
    changes: Sequence[Estimate] = ()  # from baseline, with their effect size, in an analysis of one arm
    is_estimated: bool = False  # the arms' cells allow for censoring, and `when` says what they hold


@dataclass(frozen=True)
class Robustness:
    """How far an analysis's conclusion holds."""

    text: str
    doubts: Sequence[str] = ()  # where it does not, for what needs attention
