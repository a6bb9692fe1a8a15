"""Find where a function changes sign."""

from collections.abc import Callable, Sequence

import numpy as np

_PRECISION = 1e-13


def bisection(function: Callable[[float], float], low: float, high: float) -> float:
    """The root of a cheap function that rises from `low` to `high`. SciPy's solvers take longer to import than this."""
    while high - low > _PRECISION * max(1.0, abs(low)):
        middle = (low + high) / 2
        if np.isnan(value := function(middle)):
            raise ValueError(f"The function is undefined at {middle}.")
        low, high = (middle, high) if value < 0 else (low, middle)
    return (low + high) / 2


def first_crossing(
    function: Callable[[float], float], points: Sequence[float], reach: float, whole: bool = False
) -> tuple[float | None, float]:
    """A costly function's first root along `points`, which lead away from zero, or None; and the last point tried.

    Past the last point the search doubles its distance, up to `reach`, while the function is defined. With `whole`,
    the root is the first whole number at which the sign has changed.
    """
    from scipy.optimize import brentq

    start, near, waiting = function(points[0]) > 0, points[0], list(points[1:])
    while waiting:
        far = waiting.pop(0)
        if np.isnan(function(far)):
            break
        if (function(far) > 0) == start:
            if not waiting and abs(far) < reach:
                waiting.append(float(np.clip(2 * far, -reach, reach)))
            near = far
        elif whole:
            while abs(far - near) > 1:
                middle = (near + far) // 2
                near, far = (middle, far) if (function(middle) > 0) == start else (near, middle)
            return far, far
        else:
            try:
                return float(brentq(function, near, far, xtol=1e-4 * abs(far - near))), far
            except ValueError:  # undefined somewhere between them
                break
    return None, near
