"""What figures draw beyond the estimates table. It holds no participant ids, and is not written to results.json."""

from dataclasses import dataclass

from sap_pipeline.stats.arrays import Floats


@dataclass(frozen=True)
class FigureData:
    """The base of each kind. A method's own kinds are defined in its folder."""


@dataclass(frozen=True)
class Boxes:
    """Tukey's whiskers by visit. The quartiles are rows of the estimates table."""

    whiskers: Floats  # (2, visits) the furthest values within 1.5 interquartile ranges of the box
    beyond: Floats  # (people, visits) the values past them; NaN elsewhere


@dataclass(frozen=True)
class Courses(FigureData):
    """An outcome's observed values, for the figures that explore them."""

    outcome: str
    visits: tuple[str, ...]
    values: dict[str, Floats]  # arm -> (people, visits)
    smooth: dict[str, Floats]  # arm -> (visits,)
    boxes: dict[str, Boxes]
    edges: Floats  # (bins + 1,) of the histograms
    counts: dict[str, Floats]  # arm -> (visits, bins)
