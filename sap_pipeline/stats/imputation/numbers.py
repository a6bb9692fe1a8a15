"""Draws of a number given its predictors: Bayesian linear regression, and predictive mean matching on it.

These are algorithms 3.1 and 3.3 of van Buuren (2018), Flexible Imputation of Missing Data.
"""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Floats, Ints
from sap_pipeline.stats.imputation.regression import Posterior, Regression, posterior

# Tied donors are a cell if they are this many, or this share of all donors. Smaller groups lie so close together that
# the drawn coefficients move recipients between them.
_CELL_SIZE, _CELL_SHARE = 20, 0.1
_TIED = 1e-10  # the most by which tied predictions differ, in SDs of the response


@dataclass(frozen=True)
class Draw:
    values: Floats  # (m, w)
    coefficients: Floats  # (m, k, p) as drawn, in residual SDs or logits, for each of k equations
    mode: Floats | None = None
    donors: Ints | None = None  # (m, w) in matching, the positions of the values in the response
    fitted: Floats | None = None  # (m, o) in matching, the donors' fitted values


def normal(model: Regression, rng: np.random.Generator) -> Draw:
    """Each value is its prediction from drawn coefficients, plus noise with a drawn SD. It can pass any range."""
    drawn = posterior(model, rng)
    return Draw(drawn.predicted + drawn.sd * rng.standard_normal(drawn.predicted.shape), drawn.coefficients)


def pmm(model: Regression, rng: np.random.Generator) -> Draw:
    """Type 1 matching: donors are predicted from the estimates, and recipients from the drawn coefficients."""
    drawn = posterior(model, rng)
    donors = match(drawn.fitted, drawn.predicted, model.donors, rng)
    if not model.opening:
        donors = _within_cells(model, drawn, donors, rng)
    return Draw(model.response[donors], drawn.coefficients, donors=donors, fitted=drawn.fitted)


def _within_cells(model: Regression, drawn: Posterior, donors: Ints, rng: np.random.Generator) -> Ints:
    """`donors` (m, w), drawn again for each recipient whose predictors are those of a whole cell of donors.

    Drawn coefficients hardly change such a match, so the imputations would ignore the error in the cell's mean. Each
    chain instead weights the cell's donors by a Bayesian bootstrap (Rubin and Schenker 1986).
    """
    count, tolerance = len(model.response), _TIED * model.response.std()
    least = max(model.donors + 1, min(_CELL_SIZE, int(np.ceil(_CELL_SHARE * count))))
    first = np.sort(drawn.fitted[0])
    if least > count or not (first[least - 1 :] - first[: count - least + 1] <= tolerance).any():
        return donors
    (own_rng,) = rng.spawn(1)  # the draws of other variables stay as they would be
    weights, chances, donors = own_rng.exponential(size=drawn.fitted.shape), own_rng.random(donors.shape), donors.copy()
    for chain, (fitted, expected) in enumerate(zip(drawn.fitted, drawn.expected, strict=True)):
        ranked = np.sort(fitted)
        # Rounding, which varies with the processor, must not decide the order within a cell.
        order = np.argsort(np.searchsorted(ranked, fitted - tolerance), kind="stable")
        start, stop = np.searchsorted(ranked, expected - tolerance), np.searchsorted(ranked, expected + tolerance)
        totals = np.concatenate([[0], weights[chain, order].cumsum()])
        target = totals[start] + chances[chain] * (totals[stop] - totals[start])
        in_cell = stop - start >= least
        donors[chain, in_cell] = order[np.searchsorted(totals, target[in_cell], side="right") - 1]
    return donors


def match(fitted: Floats, predicted: Floats, donors: int, rng: np.random.Generator) -> Ints:
    """For each of `predicted` (m, w), one of the `donors` nearest of `fitted` (m, o), with ties broken afresh."""
    chains, count = fitted.shape
    donors, row, places = min(donors, count), np.arange(chains)[:, None], np.arange(count)
    order, ranked = np.argsort(fitted, axis=1), np.sort(fitted, axis=1)
    low, width = ranked[:, :1], np.maximum(ranked[:, -1:] - ranked[:, :1], 1e-9 * np.abs(ranked[:, :1]) + 1e-200)
    ranked = (ranked - low) / width
    # The nearest donors are consecutive, and their window moves up at the midpoint of its first and the next donor.
    # Each chain has its own stretch of one number line, so that a single search serves all.
    edges = (ranked[:, : count - donors] + ranked[:, donors:]) / 2 + 3 * row
    first = np.searchsorted(edges.ravel(), np.clip((predicted - low) / width, -0.5, 1.5) + 3 * row)
    chosen = first - row * (count - donors) + rng.integers(donors, size=predicted.shape)

    new = np.diff(ranked, axis=1, prepend=-1, append=2) > 1e-10
    if new.all():
        return np.asarray(order[row, chosen])
    lowest = np.maximum.accumulate(np.where(new[:, :-1], places, 0), axis=1)
    highest = np.minimum.accumulate(np.where(new[:, 1:], places, count)[:, ::-1], axis=1)[:, ::-1]
    # Rounding, which varies with the processor, must not decide the order of tied donors.
    order = np.sort(lowest * count + order, axis=1) % count
    return np.asarray(order[row, rng.integers(lowest[row, chosen], highest[row, chosen] + 1)])
