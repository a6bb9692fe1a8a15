"""Discounting, QALYs, the cost-effectiveness ratio and the Markov trace."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from sap_pipeline.stats.arrays import Floats


def _pieces(start: float, end: float, rate: float) -> list[tuple[float, float, float]]:
    """A span of years, cut at each anniversary: length, midpoint and discount factor. Year one is not discounted."""
    cuts = [start, *range(math.floor(start) + 1, math.ceil(end)), end]
    spans = [(late - early, (early + late) / 2) for early, late in itertools.pairwise(cuts)]
    return [(length, middle, (1 + rate) ** -math.floor(middle)) for length, middle in spans]


def area_weights(years: Floats, rate: float) -> Floats:
    """Weights (T,) that give the discounted area under straight lines between values at `years`, counted from 0."""
    weights = np.zeros(len(years))
    for index, (start, end) in enumerate(itertools.pairwise(years)):
        for length, middle, factor in _pieces(start, end, rate):
            along = (middle - start) / (end - start)
            weights[index : index + 2] += length * factor * np.array([1 - along, along])
    return weights


def flow_discount(years: Sequence[float], rate: float) -> float:
    """The discount factor of a cost that arises evenly between two times, in years."""
    start, end = years
    if end <= start:
        return 1.0
    return sum(length * factor for length, _, factor in _pieces(start, end, rate)) / (end - start)


def ratio_limits(cost: Floats, effect: Floats, level: float) -> tuple[float, float] | None:
    """Percentile limits of cost / effect from draws (B,); None unless the effect's own limits exclude zero.

    Draws are ordered by their angle on the plane, so one whose effect has the other sign lies beyond every finite
    ratio, and is not mistaken for a negative one (Glick and others 2014).
    """
    tails = [(1 - level) / 2, (1 + level) / 2]
    lowest, highest = np.quantile(effect, tails)
    if lowest <= 0 <= highest:
        return None
    side = np.sign(lowest)
    angles = np.quantile(np.arctan2(side * cost, side * effect), tails, method="inverted_cdf")
    if np.abs(angles).max() >= np.pi / 2:
        return None
    return float(np.tan(angles[0])), float(np.tan(angles[1]))


def markov_trace(start: Floats, entering: Floats, transitions: Floats, cycles: int) -> Floats:
    """People in each state (cycles + 1, S): at the start, and after each cycle once its newcomers have joined."""
    trace = [start]
    for _ in range(cycles):
        trace.append(trace[-1] @ transitions + entering)
    return np.array(trace)
