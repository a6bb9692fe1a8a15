"""Lineups: the real data hidden among decoys (Buja and others 2009)."""

from dataclasses import dataclass

from sap_pipeline.results.figure_data import FigureData
from sap_pipeline.stats.arrays import Floats

ANSWERS = "lineup_answers.csv"


@dataclass(frozen=True)
class Lineup(FigureData):
    analysis: str
    outcome: str
    subject: str  # such as "residuals"
    normal: Floats  # (points,) quantiles of the standard normal
    panels: Floats  # (panels, points) the matching quantiles of each panel's standardised values


@dataclass(frozen=True)
class LineupAnswer:
    """Kept apart from the lineup, and written only to `ANSWERS`."""

    analysis: str
    outcome: str
    subject: str
    real_panel: int
