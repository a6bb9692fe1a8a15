"""Laboratory values beyond a limit of detection."""

from typing import Literal

from sap_pipeline.plan.checker import Checker, Definitions
from sap_pipeline.plan.section import Labels, Section

# Each rule's multiple of the limit, and its words.
SUBSTITUTES: dict[str, tuple[float | None, str]] = {
    "limit": (1.0, "the limit"),
    "half_limit": (0.5, "half the limit"),
    "limit_over_root_two": (0.5**0.5, "the limit over the square root of 2"),
    "zero": (0.0, "zero"),
    "missing": (None, "missing"),
}


class Laboratory(Section):
    """What stands for values such as `<0.3` and `>200`. A value for which there is no rule is an error."""

    below: Literal["half_limit", "limit_over_root_two", "limit", "zero", "missing"] | None = None
    """What stands for a value below a limit."""
    above: Literal["limit", "missing"] | None = None
    """What stands for a value above a limit."""
    columns: Labels = ()
    """The columns that the rules apply to; by default, all that the plan reads as measures."""

    def check(self, refs: Checker[Definitions]) -> None:
        if self.below is None and self.above is None:
            refs.fail("There is no rule here.", "For example: laboratory: {below: half_limit, above: limit}.")
