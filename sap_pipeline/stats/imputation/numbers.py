"""Draws of a number given its predictors: Bayesian linear regression, and predictive mean matching on it.

These are algorithms 3.1 and 3.3 of van Buuren (2018), Flexible Imputation of Missing Data.
"""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Floats, Ints


@dataclass(frozen=True)
class Regression:
    """One variable's model in every chain. The first predictor is the intercept."""

    response: Floats  # (o,) the observed values
    observed: Floats  # (m, p, o) predictors of those who have a value
    wanted: Floats  # (m, p, w) predictors of those who need one
    precision: Floats  # (m, p) of the coefficients' normal prior, relative to the residual's; 0 is flat
    donors: int = 5
    start: Floats | None = None  # `Draw.mode` of the round before


@dataclass(frozen=True)
class Draw:
    values: Floats  # (m, w)
    coefficients: Floats  # (m, k, p) as drawn, in residual SDs or logits, for each of k equations
    mode: Floats | None = None


def normal(model: Regression, rng: np.random.Generator) -> Draw:
    """Each value is its prediction from drawn coefficients, plus noise with a drawn SD. It can pass any range."""
    _, predicted, sd, coefficients = _posterior(model, rng)
    return Draw(predicted + sd * rng.standard_normal(predicted.shape), coefficients)


def pmm(model: Regression, rng: np.random.Generator) -> Draw:
    """Type 1 matching: donors are predicted from the estimates, and recipients from the drawn coefficients."""
    fitted, predicted, _, coefficients = _posterior(model, rng)
    return Draw(model.response[match(fitted, predicted, model.donors, rng)], coefficients)


def _posterior(model: Regression, rng: np.random.Generator) -> tuple[Floats, Floats, Floats, Floats]:
    """Fitted values (m, o), predictions (m, w), and the draws of the residual SD (m, 1) and coefficients."""
    x, precision, centre = model.observed, model.precision, model.response.mean()
    chains, size, count = x.shape
    y, diagonal = model.response - centre, np.arange(size)
    cross = x @ x.mT
    # The ridge only keeps the solver going if imputed predictors become collinear.
    penalty = np.maximum(precision, 1e-7 * count)
    cross[:, diagonal, diagonal] += penalty
    # X'e + sqrt(penalty) z has covariance A = `cross`, so solving for it gives a draw with covariance A^-1.
    noise = (x @ rng.standard_normal((chains, count, 1)))[:, :, 0] + np.sqrt(penalty) * rng.standard_normal(
        penalty.shape
    )
    estimate, deviation = np.linalg.solve(cross, np.stack([x @ y, noise], axis=2)).transpose(2, 0, 1)
    fitted = (estimate[:, None] @ x)[:, 0]
    squares = ((y - fitted) ** 2).sum(axis=1) + (precision * estimate**2).sum(axis=1)
    sd = np.sqrt(squares / rng.chisquare(max(count - int((precision[0] == 0).sum()), 1), chains))[:, None]
    drawn = (estimate + sd * deviation)[:, None]
    return fitted + centre, (drawn @ model.wanted)[:, 0] + centre, sd, drawn / np.where(sd > 0, sd, 1)[:, None]


def match(fitted: Floats, predicted: Floats, donors: int, rng: np.random.Generator) -> Ints:
    """For each of `predicted` (m, w), one of the `donors` nearest of `fitted` (m, o), with ties broken afresh."""
    chains, count = fitted.shape
    donors, row, places = min(donors, count), np.arange(chains)[:, None], np.arange(count)
    order = np.argsort(fitted, axis=1)
    ranked = fitted[row, order]
    low, width = ranked[:, :1], np.maximum(ranked[:, -1:] - ranked[:, :1], 1e-9 * np.abs(ranked[:, :1]) + 1e-200)
    ranked = (ranked - low) / width
    # The nearest donors are consecutive, and their window moves up at the midpoint of its first and the next donor.
    # Each chain has its own stretch of one number line, so that a single search serves all.
    edges = (ranked[:, : count - donors] + ranked[:, donors:]) / 2 + 3 * row
    first = np.searchsorted(edges.ravel(), np.clip((predicted - low) / width, -0.5, 1.5) + 3 * row)
    chosen = first - row * (count - donors) + rng.integers(donors, size=predicted.shape)

    new = np.diff(ranked, axis=1, prepend=-1, append=2) > 1e-10
    lowest = np.maximum.accumulate(np.where(new[:, :-1], places, 0), axis=1)
    highest = np.minimum.accumulate(np.where(new[:, 1:], places, count)[:, ::-1], axis=1)[:, ::-1]
    if not new.all():
        # Rounding, which varies with the processor, must not decide the order of tied donors.
        order = np.sort(lowest * count + order, axis=1) % count
    return np.asarray(order[row, rng.integers(lowest[row, chosen], highest[row, chosen] + 1)])
