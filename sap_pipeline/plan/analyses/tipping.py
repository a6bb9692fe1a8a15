"""An analysis's `tipping_point`."""

from typing import Literal

from pydantic import Field

from sap_pipeline.plan.section import Label, OneOrMore, Section

_MOST_DELTAS = 101


class TippingPoint(Section):
    """Repeats the comparison with imputed values after baseline shifted, to find where the conclusion changes."""

    arm: Label
    """The arm whose imputed values are shifted."""
    deltas: OneOrMore[float] = Field(min_length=1, max_length=_MOST_DELTAS)
    """The amounts to add; for a binary outcome, the share of values switched to the event (below 0, from it)."""
    control_deltas: OneOrMore[float] = Field(default=(), max_length=_MOST_DELTAS)
    """Amounts to add in the control arm. Each is crossed with each of `deltas`."""
    visit: Label | None = None
    """The visit of the comparison; by default that of the hypothesis, or the last."""
    after: Label | None = None
    """An event of the analysis's estimand. Only values imputed at its visit and later are shifted."""
    shifted_outcome: Label | None = None
    """For an outcome that is derived from several imputed ones: the one to shift."""
    scale: Literal["analysis", "outcome"] = "analysis"
    """Where the analysis takes logarithms, deltas are added to those. `outcome` adds them in the outcome's units."""
