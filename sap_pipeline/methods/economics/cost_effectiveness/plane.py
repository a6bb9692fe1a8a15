"""What the cost-effectiveness plane shows."""

from dataclasses import dataclass

from sap_pipeline.results.figure_data import FigureData
from sap_pipeline.stats.arrays import Floats

# The `given` of a `quadrant_share` row, and the `note` of an `icer` row.
DOMINANT, DOMINATED = "dominant", "dominated"
MORE_FOR_MORE, LESS_FOR_LESS = "more effective and more costly", "less effective and less costly"
NO_DIFFERENCE = "no difference in effect"


@dataclass(frozen=True)
class Cloud(FigureData):
    """Bootstrap samples of one arm's incremental cost and effect, each (B,)."""

    analysis: str
    arm: str
    cost: Floats
    effect: Floats
