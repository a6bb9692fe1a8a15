"""Draws of a count that ran for a known exposure: matching on the rate, and then a change of exposure."""

from dataclasses import replace

import numpy as np

from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.imputation.numbers import Draw, pmm
from sap_pipeline.stats.imputation.regression import Regression

_LEAST_RATE = 0.01  # of the overall rate; a linear model's fitted rate can fall below zero
_LEAST_DISPERSION = 1e-6


def matched_rates(model: Regression, exposure: Floats, wanted_exposure: Floats, rng: np.random.Generator) -> Draw:
    """Counts (m, w) over `wanted_exposure` (m, w), from the counts in `model` over `exposure` (o,), all above zero.

    Each recipient takes a donor's events. Over a shorter exposure each is kept with probability t_recipient / t_donor,
    which is exact for any mixed Poisson process. Over a longer one, further events come at the donor's own rate, drawn
    from its gamma posterior under a negative binomial model (compare Keene and others 2014). With equal exposures, or
    where the recipient's is NaN, the count is the donor's.
    """
    draw = pmm(replace(model, response=model.response / exposure), rng)
    assert draw.donors is not None and draw.fitted is not None
    events, donor_exposure = model.response[draw.donors], exposure[draw.donors]
    needed = np.where(np.isnan(wanted_exposure), donor_exposure, np.maximum(wanted_exposure, 0))
    kept = rng.binomial(events.astype(int), np.minimum(needed / donor_exposure, 1))

    rates = np.maximum(draw.fitted, _LEAST_RATE * model.response.sum() / exposure.sum())
    shape = 1 / _dispersion(model.response, rates * exposure)
    expected_rate = np.take_along_axis(rates, draw.donors, axis=1)
    own_rate = rng.gamma(shape + events, 1 / (shape / expected_rate + donor_exposure))
    further = rng.poisson(own_rate * np.maximum(needed - donor_exposure, 0))
    return replace(draw, values=(kept + further).astype(float))


def _dispersion(counts: Floats, means: Floats) -> Floats:
    """(m, 1): the moment estimate of a in variance = mean + a mean², from counts (o,) and their means (m, o)."""
    excess = ((counts - means) ** 2 - means).sum(axis=1, keepdims=True)
    return np.asarray(np.maximum(excess / (means**2).sum(axis=1, keepdims=True), _LEAST_DISPERSION))
