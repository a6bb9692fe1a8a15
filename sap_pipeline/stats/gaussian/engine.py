"""Fit a batch of linear mixed models by ML or REML."""

import numpy as np

from sap_pipeline.stats.arrays import Floats, Ints, chunks
from sap_pipeline.stats.gaussian.likelihood import Point
from sap_pipeline.stats.gaussian.model import GaussianFit, GaussianModel, Sample, Variances
from sap_pipeline.stats.gaussian.prepare import Prepared, prepare
from sap_pipeline.stats.gaussian.structures import RandomEffects, variance_shares
from sap_pipeline.stats.inference.degrees_of_freedom import DegreesOfFreedom, KenwardRoger, LargeSample, Satterthwaite
from sap_pipeline.stats.linear import Linear
from sap_pipeline.stats.search.newton import Minimum, invert_information, minimise

_CACHE_CELLS = 300_000  # numbers in a chunk's largest working array
_SAME = 1e-4  # difference in deviance within which two starts found one maximum
_PILOT_FROM = 8  # replicates at which fitting one first, to start the others from, pays


def fit_gaussian(sample: Sample, model: GaussianModel, start: Floats | None = None) -> GaussianFit:
    """The model of Laird and Ware (1982), by Newton's method on the deviance with the scale profiled out.

    With no random effects and independent residuals this is least squares. `start` (K,) is the `parameters` of a fit of
    the same model to similar data. A replicate that fails is NaN, and stops no other.
    """
    prepared = prepare(sample, model)
    fitted, within = _fit(prepared, model, start), prepared.within
    if fitted.converged.all() or not (within.effects.order and within.residuals.ratios):
        return fitted
    # The variance that served as the scale may have been on its way to zero. The largest one is not.
    own = fitted.parameters[~fitted.converged][:1, within.effects.size : within.size]
    largest = int(within.residuals.log_sds(own)[0].argmax())
    if largest == within.residuals.reference:
        return fitted
    return max(fitted, _fit(prepare(sample, model, largest), model, None), key=lambda fit: fit.converged.sum())


def _fit(prepared: Prepared, model: GaussianModel, start: Floats | None) -> GaussianFit:
    """Fit the replicates in chunks, and take the results back to the data's own units."""
    if start is not None and start.shape != prepared.start.shape:
        start = None
    rivals = prepared.rival_starts if start is None else ()
    if start is None and not rivals and prepared.replicates >= _PILOT_FROM:
        pilot = _minimise(prepared, model, prepared.start, np.arange(1))
        start = pilot.parameters[0] if pilot.converged[0] else None
    size = max(1, _CACHE_CELLS // prepared.problem.reduction.cells)
    with np.errstate(all="ignore"):
        parts = [
            _fit_chunk(prepared, model, start, rivals, np.arange(chunk.start, chunk.stop))
            for chunk in chunks(prepared.replicates, size)
        ]
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    residual_df = prepared.residual_df * np.ones(prepared.replicates)
    # A scale at rounding error means that the model reproduces the data, and has no likelihood.
    converged = found["converged"] & np.isfinite(found["deviance"]) & (residual_df > 0) & (found["scale"] > 1e-12)
    converged &= prepared.identified
    blank = np.where(converged, 0.0, np.nan)
    scale = found["scale"] * prepared.unit**2 + blank
    covariance = found["inverse"] * scale[:, None, None]
    degrees_of_freedom: DegreesOfFreedom = LargeSample()
    if model.errors != "normal":
        kind = KenwardRoger if model.errors == "kenward_roger" else Satterthwaite
        degrees_of_freedom = kind(covariance, found["slopes"] * scale[:, None, None, None], found["theta_covariance"])
    if model.errors == "kenward_roger":
        covariance = covariance + found["inflation"] * scale[:, None, None]
    coefficients = prepared.offset + prepared.unit * found["coefficients"] + blank[:, None]
    constant = (
        2 * np.log(prepared.unit) * prepared.problem.degrees_of_freedom
        + model.restricted * prepared.span.log_determinant
    )
    return GaussianFit(
        Linear(coefficients, covariance, degrees_of_freedom, prepared.span, prepared.problem.lost),
        _variances(prepared, model, found["parameters"], scale),
        -(found["deviance"] + constant) / 2 + blank,
        converged,
        found["iterations"],
        found["decrement"],
        found["parameters"],
        residual_df,
    )


def _minimise(prepared: Prepared, model: GaussianModel, start: Floats, replicates: Ints) -> Minimum:
    """These replicates (r,), all from one `start` (K,)."""

    def objective(theta: Floats, which: Ints) -> tuple[Floats, Floats, Floats]:
        return prepared.problem.objective(theta, replicates[which])

    return minimise(objective, np.tile(start, (len(replicates), 1)), model.max_iterations)


def _fit_chunk(
    prepared: Prepared, model: GaussianModel, start: Floats | None, rivals: tuple[Floats, ...], replicates: Ints
) -> dict[str, np.ndarray]:
    """The best maximum from `start`, the cold start and the `rivals`, with what the model's df need at that point."""
    cold = prepared.start
    # Another fit's boundary is a poor place to start: the likelihood is flat or has a saddle there.
    warm = cold if start is None else np.where(_at_edge(prepared, model, start), cold, start)
    found = {name: np.array(value) for name, value in vars(_minimise(prepared, model, warm, replicates)).items()}
    again = ~found["converged"]
    if start is not None and again.any():
        for name, value in vars(_minimise(prepared, model, cold, replicates[again])).items():
            found[name][again] = value

    point = Point(prepared.problem, found["parameters"], replicates)
    for rival in rivals:
        other = _minimise(prepared, model, rival, replicates)
        gain = point.deviance - Point(prepared.problem, other.parameters, replicates).deviance
        better = other.converged & ((gain > _SAME) | (~found["converged"] & ~(gain < -_SAME)))
        for name, value in vars(other).items():
            found[name][better] = value[better]
        point = Point(prepared.problem, found["parameters"], replicates) if better.any() else point
    found |= {name: getattr(point, name) for name in ("deviance", "scale", "coefficients", "inverse")}
    if model.errors == "normal":
        return found
    # The scale follows its profile as the other parameters move, and what is left of it is independent of them.
    inverse, size = point.inverse[:, None], len(cold)
    theta_covariance = np.zeros((len(replicates), size + 1, size + 1))
    theta_covariance[:, :size, :size] = 2 * invert_information(np.nan_to_num(point.derivatives[1], posinf=0, neginf=0))
    theta_covariance[:, size, size] = 2 / point.degrees_of_freedom
    slopes = inverse @ point.products[:, :, :-1, :-1] @ inverse - inverse * point.shrinkage[:, :, None, None]
    found |= {"theta_covariance": theta_covariance, "slopes": np.concatenate([slopes, inverse], axis=1)}
    if model.errors == "kenward_roger":
        found["inflation"] = point.inflation(theta_covariance[:, :size, :size])
    return found


def _at_edge(prepared: Prepared, model: GaussianModel, theta: Floats) -> Floats:
    """Which parameters (K,) belong to a part of the model that is on its boundary, or close."""
    within, edges = prepared.within, []
    own, residual, cluster = np.split(theta, [within.effects.size, within.size])
    for effects, part in ((within.effects, own), (RandomEffects(model.cluster_effects), cluster)):
        edges.append(np.full(len(part), (np.abs(part[effects.rows == effects.columns]) < 0.03).any()))
    runaway = model.correlation != "unstructured" and (np.abs(residual) > 4).any()
    return np.concatenate([edges[0], np.full(len(residual), runaway), edges[1]])


def _variances(prepared: Prepared, model: GaussianModel, theta: Floats, scale: Floats) -> Variances:
    """The covariance matrices in the data's units, from relative parameters (R, K) and the `scale` (R,)."""
    within = prepared.within
    own, _, cluster = np.split(theta, [within.effects.size, within.size], axis=1)
    design, residuals = prepared.effects_design[:, : within.effects.order], within.by_group(theta)
    total = (design @ within.effects.matrix(own) @ design.T)[:, None] + residuals
    factors = within.effects.factor(own), RandomEffects(model.cluster_effects).factor(cluster)
    average = np.diagonal(total, axis1=2, axis2=3).mean(axis=(1, 2)) + (cluster**2).sum(axis=1)
    roots = [prepared.time_basis[: factor.shape[1], : factor.shape[1]] @ factor for factor in factors]
    size = scale[:, None, None]
    participant, between = (root @ root.mT * size for root in roots)
    shares = variance_shares(*factors, average)
    return Variances(participant, between, residuals * size[:, None], total * size[:, None], shares)
