"""Ordinary and two-stage least squares for one observation of each participant, with classical or robust errors."""

from typing import Literal

import numpy as np

from sap_pipeline.stats.arrays import Floats, divide, invert_positive
from sap_pipeline.stats.design.span import lost_directions
from sap_pipeline.stats.inference.degrees_of_freedom import DegreesOfFreedom
from sap_pipeline.stats.linear import Linear
from sap_pipeline.stats.marginal.observations import Observations
from sap_pipeline.stats.marginal.sandwich import Contributions, FixedDegreesOfFreedom, inflation

Errors = Literal["model", "hc0", "hc1", "hc2", "hc3", "cr2"]
_ROUNDING = 1e-22  # of the sum of squares
_POWERS = {"hc2": 0.5, "hc3": 1.0}


def least_squares(data: Observations, errors: Errors, regressors: Floats | None = None) -> Linear:
    """HC0 to HC3 are those of MacKinnon and White (1985), on the residual df. CR2 is over `data.units`.

    With `regressors` (R or 1, n, 1, p), the design holds their instruments, column for column. Leverages are then
    those of the second stage. A coefficient that its instrument does not move is not estimable.
    """
    design, lost = data.design, data.lost
    actual = design if regressors is None else np.where(data.seen[..., None], regressors, 0.0) @ data.span.basis
    if regressors is not None:
        first_stage = invert_positive(data.cross(design, design) + lost)[0] @ data.cross(design, actual)
        design = design @ first_stage[:, None]
        unmoved = lost_directions(data.cross(design, design) / np.maximum(data.size, 1)[:, None, None])
        lost = np.zeros_like(lost) if unmoved is None else unmoved
    bread, _ = invert_positive(data.cross(design, design) + lost)
    bread = np.broadcast_to(bread, (max(len(bread), data.replicates), *bread.shape[1:]))
    response = data.response[..., None]
    coefficients = bread @ data.cross(design, response)
    residuals = response - actual @ coefficients[:, None]
    # An exact fit has no error, and rounding must not stand in for one.
    exact = data.cross(residuals, residuals) <= _ROUNDING * data.cross(response, response)
    residuals = np.where(exact[..., None], 0.0, residuals)
    covariance, df = _covariance(data, errors, design, residuals, bread)
    return Linear(coefficients[:, :, 0], covariance, df, data.span, lost if lost.any() else None)


def _covariance(
    data: Observations, errors: Errors, design: Floats, residuals: Floats, bread: Floats
) -> tuple[Floats, DegreesOfFreedom]:
    """For a design (R or 1, n, 1, r) and residuals (R, n, 1, 1)."""
    df, units = data.residual_df, data.units
    if errors == "model":
        return bread * divide(data.cross(residuals, residuals), df[:, None, None]), FixedDegreesOfFreedom(df)
    scores = design * residuals
    if errors == "cr2":
        parts = Contributions(units.total(scores[:, :, 0]), units.total(design.mT @ design), bread, units.copies)
        return parts.covariance("kauermann_carroll", data.span), parts.satterthwaite()
    if errors in _POWERS:
        leverage = ((design @ bread[:, None]) * design).sum(axis=3, keepdims=True)
        scores = scores * inflation(leverage, _POWERS[errors])
    scale = divide(data.size, df)[:, None, None] if errors == "hc1" else 1.0
    return scale * bread @ data.cross(scores, scores) @ bread, FixedDegreesOfFreedom(df)
