"""Fit a batch of generalised linear or cumulative-link mixed models by maximum likelihood."""

import numpy as np

from sap_pipeline.stats.arrays import Floats, Ints, chunks, divide
from sap_pipeline.stats.gaussian.structures import variance_shares
from sap_pipeline.stats.generalised.likelihood import Point, Problem
from sap_pipeline.stats.generalised.model import GeneralisedFit, GeneralisedModel, Sample
from sap_pipeline.stats.generalised.prepare import Prepared
from sap_pipeline.stats.generalised.search import maximise, runaway
from sap_pipeline.stats.generalised.separation import separating_directions
from sap_pipeline.stats.linear import Linear
from sap_pipeline.stats.search.newton import invert_information

_PILOT_FROM = 3  # replicates at which fitting one first, to start the others from, pays
_OFF_BOUNDARY = 0.15  # of a typical effect; a start nearer to zero than this is on or near a saddle
_LEVELLED = 1e-3  # the decrement below which a separated fit has reached its likelihood's supremum


def fit_generalised(sample: Sample, model: GeneralisedModel, start: Floats | None = None) -> GeneralisedFit:
    """Maximum likelihood, with the random effects integrated out as in Pinheiro and Chao (2006).

    Without random effects this is an ordinary generalised linear or cumulative-link model. `start` (K,) is the
    `parameters` of a fit of the same model to similar data. Some response must be present. A replicate that fails is
    NaN, and stops no other.
    """
    with np.errstate(all="ignore"):
        prepared = Prepared(sample, model)
        start, hessian = _warm_start(prepared, start)
        parts = [
            _fit_chunk(prepared, np.arange(chunk.start, chunk.stop), start, hessian)
            for chunk in chunks(prepared.replicates, prepared.chunk_size)
        ]
        return _assemble(prepared, {name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def _warm_start(prepared: Prepared, start: Floats | None) -> tuple[Floats, Floats | None]:
    """Where all replicates start, and the first one's Hessian there."""
    if start is not None and (start.shape != prepared.start.shape or not np.isfinite(start).all()):
        start = None
    if prepared.replicates < _PILOT_FROM:
        return prepared.start if start is None else _off_boundary(prepared, start), None
    first = np.arange(1)
    problem = Problem(prepared, first)
    if start is None:
        pilot = maximise(problem, first, prepared.start, None, confirm=False)
        start = pilot.parameters[0] if pilot.converged[0] else prepared.start
    start = _off_boundary(prepared, start)
    return start, problem.with_hessian(start[None], first)[2][0]


def _off_boundary(prepared: Prepared, theta: Floats) -> Floats:
    """Parameters (K,) with each SD moved away from zero, where the gradient in it vanishes."""
    is_sd = np.concatenate([effects.rows == effects.columns for effects in prepared.levels])
    is_sd = np.concatenate([np.zeros(prepared.first_variance, bool), is_sd])
    is_sd[prepared.rank : prepared.first_variance] = prepared.model.family == "negative_binomial"
    least = _OFF_BOUNDARY * prepared.unit
    return np.where(is_sd & (np.abs(theta) < least), least, theta)


def _fit_chunk(prepared: Prepared, replicates: Ints, start: Floats, hessian: Floats | None) -> dict[str, np.ndarray]:
    """Fit from the warm start; then again from the cold one, and at the limit of any separation, where needed."""
    problem, model, everyone = Problem(prepared, replicates), prepared.model, np.arange(len(replicates))
    found = dict(vars(maximise(problem, everyone, start, hessian, model.errors)))
    again = np.flatnonzero(~found["converged"] & (found["iterations"] < model.max_iterations))
    if len(again) and (start != prepared.start).any():
        for name, value in vars(maximise(problem, again, prepared.start, None, model.errors)).items():
            found[name][again] = value
    point = problem.at(found["parameters"], everyone)
    if model.allow_separation:
        found["converged"] |= found["decrement"] < _LEVELLED
        separation: Floats = np.zeros((len(replicates), prepared.rank))
    else:
        separation = separating_directions(prepared, problem.batch, point.predictors, ~found["converged"])
    if len(separated := np.flatnonzero(separation.any(axis=1))):
        problem = Problem(prepared, replicates, separation)
        for name, value in vars(maximise(problem, separated, prepared.start, None, model.errors)).items():
            found[name][separated] = value
        point = problem.at(found["parameters"], everyone)
    return found | {
        "deviance": point.deviance,
        "separation": separation @ prepared.span.basis.T,
        "lost": problem.lost,
        "pearson": _pearson(problem, found["parameters"], point),
    }


def _pearson(problem: Problem, theta: Floats, point: Point) -> Floats:
    """(R,) squared Pearson residuals at the modes over the residual df; NaN unless the family is Poisson."""
    if problem.prepared.model.family != "poisson":
        return np.full(len(theta), np.nan)
    batch, mean = problem.batch, np.exp(point.predictors[0] + problem.prepared.loadings(theta) @ point.effects)
    squares = ((batch.response - mean) ** 2 / mean * batch.present * batch.counts[:, None]).sum(axis=(1, 2))
    return divide(squares, np.maximum(problem.observations - theta.shape[1], 0))


def _assemble(prepared: Prepared, found: dict[str, np.ndarray]) -> GeneralisedFit:
    """From the engine's parameters to the fit on the data's own scale. Replicates that failed become NaN."""
    model, rank = prepared.model, prepared.rank
    gone = runaway(prepared, found["parameters"])
    converged = found["converged"] & np.isfinite(found["deviance"]) & ~gone
    blank = np.where(converged, 0.0, np.nan)[:, None]
    theta = found["parameters"] + blank
    covariance = np.full_like(found["hessian"], np.nan)
    if model.errors:
        covariance[converged] = 2 * invert_information(found["hessian"][converged])
    lost = found["lost"] if found["lost"].any() else None
    dispersion = prepared.density.dispersion(theta[:, rank]) if prepared.density.has_dispersion else 1 + blank[:, 0]
    loadings = prepared.loadings(theta)
    variance = (loadings**2).sum(axis=2)
    own, shared = prepared.factors(theta)
    bases = [prepared.time_basis[: f.shape[1], : f.shape[1]] @ f for f in (own, shared)]
    return GeneralisedFit(
        Linear(theta[:, :rank], covariance[:, :rank, :rank], span=prepared.span, lost=lost),
        -found["deviance"] / 2 + blank[:, 0],
        bases[0] @ bases[0].mT,
        bases[1] @ bases[1].mT,
        variance,
        np.pad(prepared.through_loadings(2 * loadings), ((0, 0), (0, 0), (prepared.first_variance, 0))),
        (loadings[:, :, : model.participant_effects] ** 2).sum(axis=2),
        dispersion,
        found["pearson"] + blank[:, 0],
        variance_shares(own, shared, variance.mean(axis=1) + _latent_residual(prepared, dispersion)),
        converged,
        found["separation"],
        gone,
        np.asarray((theta @ prepared.gaps.T < 0).any(axis=1)),
        found["iterations"],
        found["decrement"],
        theta,
        covariance,
    )


def _latent_residual(prepared: Prepared, dispersion: Floats) -> Floats:
    """The observations' own variance on the link's scale (Nakagawa, Johnson and Schielzeth 2017)."""
    family, mean = prepared.model.family, max(prepared.mean, 1e-300)
    if prepared.model.logistic:
        return np.full(len(dispersion), prepared.model.latent_variance)
    # The variance over the squared mean is `own + extra * dispersion`.
    own, extra = {"poisson": (1 / mean, 0), "negative_binomial": (1 / mean, 1), "gamma": (0, 1)}.get(family, (0, mean))
    return np.asarray(np.log1p(own + extra * dispersion))
