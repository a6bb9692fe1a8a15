"""Solve a batch of generalised estimating equations (Liang and Zeger 1986) by Fisher scoring.

With an independent working correlation the solution is the maximum-likelihood fit of the generalised linear model.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, divide, invert_positive
from sap_pipeline.stats.generalised.separation import GAIN, gaining_direction
from sap_pipeline.stats.inference.degrees_of_freedom import DegreesOfFreedom, LargeSample
from sap_pipeline.stats.linear import Linear
from sap_pipeline.stats.marginal.correlations import Exchangeable, OverVisits, Structure, working_correlation
from sap_pipeline.stats.marginal.links import LINKS, VARIANCES
from sap_pipeline.stats.marginal.observations import Observations
from sap_pipeline.stats.marginal.sandwich import Contributions, Correction, FixedDegreesOfFreedom

_ITERATIONS = 100
_HALVINGS = 30
_SETTLED = 1e-12  # the squared length of a step, in standard errors
_LONGEST_STEP = 2.0  # root mean square change of the linear predictor, on a log scale
_EXTREME = 1e-6  # a fitted risk or count this near its bound suggests separation
_CLOSEST = 1e-15  # to 0 and 1, of a risk from a link that never reaches them


@dataclass(frozen=True)
class MarginalModel:
    family: str
    link: str
    correlation: Structure = "independent"
    positions: Ints | None = None  # (T,) among the planned visits, for `ar1`
    errors: Correction | Literal["model"] | None = "model"  # `model` has a dispersion of 1; None leaves them NaN
    firth: bool = False  # for the logit link under independence


@dataclass(frozen=True)
class MarginalFit:
    """Under separation the fit is that of the limit, where the values that are predicted perfectly add nothing."""

    linear: Linear  # NaN where `converged` is false
    converged: Bools  # (R,)
    separation: Floats  # (R, p) a direction in which the coefficients run away, or zeros
    at_bound: Bools  # (R,) it failed with a fitted risk of 0 or 1, which the link can pass
    indefinite: Bools  # (R,) the working correlation was no correlation matrix; if converged, independence stood in
    correlation: Floats  # (R,) if exchangeable or independent, and otherwise (R, T, T)


@dataclass(frozen=True)
class _Equations:
    """The equations at some coefficients (R, r). Observations are scaled to unit variance, apart from dispersion."""

    data: Observations
    model: MarginalModel
    coefficients: Floats

    @cached_property
    def mean(self) -> Floats:
        mean = LINKS[self.model.link].mean(self.data.predictor(self.coefficients) + self.data.offset)
        return np.clip(mean, _CLOSEST, 1 - _CLOSEST) if self.model.link in ("logit", "cloglog") else mean

    @cached_property
    def precision(self) -> Floats:
        """(R, n, T) one over the SD; 0 where nothing counts, and not finite for a mean that the family cannot have."""
        return np.where(self.data.weights > 0, 1 / np.sqrt(VARIANCES[self.model.family](self.mean)), 0.0)

    @property
    def possible(self) -> Bools:
        return np.asarray(np.isfinite(self.dispersion))

    @cached_property
    def residuals(self) -> Floats:
        return (self.data.response - self.mean) * self.precision

    @cached_property
    def dispersion(self) -> Floats:
        return divide((self.residuals**2 * self.data.weights).sum(axis=(1, 2)), self.data.size)

    @cached_property
    def slopes(self) -> Floats:
        """(R, n, T, r) of the scaled means in the coefficients."""
        return self.data.design * (LINKS[self.model.link].slope(self.mean) * self.precision)[..., None]

    @cached_property
    def working(self) -> Exchangeable | OverVisits | None:
        if self.model.correlation == "independent":
            return None
        standard = divide(self.residuals, np.sqrt(self.dispersion)[:, None, None])
        return working_correlation(self.model.correlation, self.data, standard, self.model.positions)

    @property
    def definite(self) -> Bools:
        return np.ones(len(self.coefficients), bool) if self.working is None else self.working.valid

    @cached_property
    def weighted_slopes(self) -> Floats:
        return self.slopes if self.working is None else self.working.solve(self.slopes)

    @cached_property
    def bread(self) -> Floats:
        return _inverse(self.data.cross(self.weighted_slopes, self.slopes) + self.data.lost)

    def step(self) -> tuple[Floats, Floats]:
        """The scoring step (R, r), and its squared length (R,) in standard errors."""
        residuals, inverse = self._with_firth() if self.model.firth else (self.residuals, self.bread)
        score = self.data.cross(self.weighted_slopes, residuals[..., None])
        step = (inverse @ score)[:, :, 0]
        dispersion = 1.0 if self.model.family in ("binomial", "poisson") else self.dispersion
        return step, divide((step * score[:, :, 0]).sum(axis=1), dispersion)

    def _with_firth(self) -> tuple[Floats, Floats]:
        """Each observation gains its leverage in weight, half with the event (Heinze and Schemper 2002)."""
        leverage = ((self.slopes @ self.bread[:, None]) * self.slopes).sum(axis=3)
        information = self.data.cross(self.slopes, self.slopes * (1 + leverage[..., None])) + self.data.lost
        return self.residuals + leverage * (0.5 - self.mean) * self.precision, _inverse(information)

    def covariance(self) -> Floats:
        errors, units = self.model.errors, self.data.units
        if errors is None:
            return np.full((*self.coefficients.shape, self.coefficients.shape[1]), np.nan)
        if errors == "model":
            return self.bread
        scores = units.total((self.weighted_slopes * self.residuals[..., None]).sum(axis=2))
        information = None if errors == "sandwich" else units.total(self.weighted_slopes.mT @ self.slopes)
        return Contributions(scores, information, self.bread, units.copies).covariance(errors, self.data.span)


def fit_marginal(data: Observations, model: MarginalModel) -> MarginalFit:
    """Corrected sandwiches have t limits on `units_df`; the others have normal limits."""
    with np.errstate(all="ignore"):
        parts = [_fit_chunk(data.take(chunk), model) for chunk in data.chunks]
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    df: DegreesOfFreedom = (
        LargeSample() if model.errors in (None, "model", "sandwich") else FixedDegreesOfFreedom(data.units_df)
    )
    coefficients = np.where(found["converged"][:, None], found["coefficients"], np.nan)
    return MarginalFit(
        Linear(coefficients, found["covariance"], df, data.span, found["lost"] if found["lost"].any() else None),
        found["converged"],
        found["separation"] @ data.span.basis.T,
        found["at_bound"],
        found["indefinite"],
        found["correlation"],
    )


def _fit_chunk(data: Observations, model: MarginalModel) -> dict[str, np.ndarray]:
    independence = replace(model, correlation="independent")
    plain, settled = _solve(_Equations(data, independence, _start(data, model)))
    separation = _separation(plain, settled)
    if separation.any():
        data = data.without(np.abs(data.predictor(separation)) > GAIN)
        plain, settled = _solve(_Equations(data, independence, _start(data, model)))
    solved, converged = (plain, settled) if model == independence else _solve(replace(plain, model=model))
    at_bound = _at_bound(plain) | _at_bound(solved)
    found: dict[str, np.ndarray] = {
        "coefficients": solved.coefficients,
        "covariance": solved.covariance(),
        "converged": converged & settled & ~at_bound,
        "separation": separation,
        "at_bound": at_bound,
        "indefinite": ~solved.definite & settled,
        "correlation": np.zeros(len(settled)) if solved.working is None else solved.working.correlation,
        "lost": np.broadcast_to(data.lost, (len(settled), *data.lost.shape[1:])),
    }
    # By chance, clusters of unequal size often give a correlation just below the least that the largest can have.
    if model.correlation == "exchangeable" and (low := ~converged & settled & (found["correlation"] < 0)).any():
        found["coefficients"][low], found["covariance"][low] = plain.coefficients[low], plain.covariance()[low]
        found["converged"][low], found["indefinite"][low], found["correlation"][low] = ~at_bound[low], True, 0.0
    return found


def _start(data: Observations, model: MarginalModel) -> Floats:
    """(R, r) that give everyone the overall mean, or the overall rate."""
    total = (data.response * data.weights).sum(axis=(1, 2))
    exposure = (np.exp(data.offset) * data.weights).sum(axis=(1, 2))
    mean = (total + 0.5) / (exposure + 1) if model.family in ("binomial", "poisson") else total / exposure
    constant = _inverse(data.cross(data.design, data.design) + data.lost) @ data.cross(
        data.design, np.ones((1, 1, 1, 1))
    )
    return np.asarray(constant[:, :, 0] * LINKS[model.link].predictor(mean)[:, None])


def _solve(equations: _Equations) -> tuple[_Equations, Bools]:
    """Each replicate stops by itself, when it settles or can go no further. Also returns which (R,) settled."""
    for _ in range(_ITERATIONS):
        step, length = equations.step()
        settled = (length < _SETTLED) & equations.definite
        moving = (length >= _SETTLED) & equations.definite
        if not moving.any():
            break
        if equations.model.link != "identity":
            step = step / np.maximum(np.linalg.norm(step, axis=1, keepdims=True) / _LONGEST_STEP, 1)
        step = np.where(moving[:, None], step, 0.0)
        for _ in range(_HALVINGS):
            moved = replace(equations, coefficients=equations.coefficients + step)
            if not (too_far := moving & ~moved.possible).any():
                break
            step[too_far] /= 2
        equations = moved
    return equations, settled


def _separation(equations: _Equations, settled: Bools) -> Floats:
    """(R, r): directions in which the fit improves for ever. They are sought only after a doubtful fit."""
    data, model, directions = equations.data, equations.model, np.zeros_like(equations.coefficients)
    if model.firth or model.link == "identity" or model.family not in ("binomial", "poisson"):
        return directions
    extreme = (VARIANCES[model.family](equations.mean) < _EXTREME) & (data.weights > 0)
    for replicate in np.flatnonzero(~settled | extreme.any(axis=(1, 2))):
        one = data.take(np.array([replicate]))
        used = one.weights[0] > 0
        # With a log link only zeros can be fitted in the limit.
        signs = np.where(one.response[0][used] == 0, -1.0, float(model.link != "log"))
        directions[replicate] = gaining_direction(one.design[0][used], signs, np.zeros((0, directions.shape[1])))
    return directions


def _at_bound(equations: _Equations) -> Bools:
    model, mean = equations.model, equations.mean
    if model.family != "binomial" or model.link not in ("identity", "log"):
        return np.zeros(len(mean), bool)
    near = (mean > 1 - _EXTREME) | ((mean < _EXTREME) & (model.link == "identity"))
    return np.asarray((near & (equations.data.weights > 0)).any(axis=(1, 2)))


def _inverse(information: Floats) -> Floats:
    """NaN where it is not positive definite."""
    inverse, log_determinant = invert_positive(information)
    return np.where(np.isnan(log_determinant)[:, None, None], np.nan, inverse)


def predicted(fit: MarginalFit, link: str, rows: Floats) -> Floats:
    """The means (R, Q) at rows of the design (R or 1, Q, p). NaN where the data do not determine one."""
    linear = fit.linear
    assert linear.span is not None
    inner = rows @ linear.span.basis
    predictor = np.where(linear.span.estimable(rows), (inner @ linear.coefficients[:, :, None])[:, :, 0], np.nan)
    if linear.lost is not None:
        predictor[np.linalg.norm(inner @ linear.lost, axis=2) > GAIN] = np.nan
        moves = (rows @ fit.separation[:, :, None])[:, :, 0]
        predictor = np.where((np.abs(moves) > GAIN) & fit.converged[:, None], np.copysign(np.inf, moves), predictor)
    with np.errstate(over="ignore"):
        return LINKS[link].mean(predictor)
