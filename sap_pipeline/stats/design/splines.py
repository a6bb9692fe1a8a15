"""Spline bases. Each takes values of any shape and adds a last axis of columns."""

from collections.abc import Sequence

import numpy as np

from sap_pipeline.stats.arrays import Floats


def piecewise(values: Floats, knots: Sequence[float]) -> Floats:
    """A line whose slope changes at each knot: the value, and its excess over each knot. Adds 1 + K columns."""
    return np.stack([values, *(np.maximum(values - knot, 0) for knot in knots)], axis=-1)


def restricted_cubic(values: Floats, knots: Sequence[float]) -> Floats:
    """Cubic between the K >= 3 knots and linear beyond them (Harrell 2015, equation 2.25, scaled as in Hmisc).

    Adds K - 1 columns, of which the first is the value itself.
    """
    before_last, last = knots[-2], knots[-1]

    def cube(knot: float) -> Floats:
        return np.asarray(np.maximum(values - knot, 0) ** 3 / (last - knots[0]) ** 2)

    bends = (
        cube(knot) - (cube(before_last) * (last - knot) - cube(last) * (before_last - knot)) / (last - before_last)
        for knot in knots[:-2]
    )
    return np.stack([values, *bends], axis=-1)
