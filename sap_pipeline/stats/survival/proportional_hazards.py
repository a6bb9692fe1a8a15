"""Whether a hazard ratio changes over time (Grambsch and Therneau 1994)."""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Floats, einsum
from sap_pipeline.stats.design.splines import restricted_cubic
from sap_pipeline.stats.inference.distributions import LEVEL, critical_value
from sap_pipeline.stats.survival.cox import Block
from sap_pipeline.stats.survival.curves import kaplan_meier
from sap_pipeline.stats.survival.life_table import just_before, life_table
from sap_pipeline.stats.survival.risk_sets import RiskSets, values_at

_NO_INFORMATION = 1e-8
_KNOTS = (0.05, 0.35, 0.65, 0.95)  # quantiles of the events
_EVENTS_FOR_A_CURVE = 20


@dataclass(frozen=True)
class Course:
    """One log hazard ratio over time. Each array has an element for each event, the earliest first."""

    times: Floats
    scale: Floats  # the times on the test's scale
    residuals: Floats  # scaled Schoenfeld residuals, whose mean at a time estimates the log hazard ratio then
    smooth: Floats
    reach: Floats  # of the smooth curve's limits


def trend_scores(block: Block) -> tuple[Floats, Floats]:
    """The score (R, r) for each column's product with time, and its variance (R, r, r) given the fitted model."""
    fitted, scale = block.fitted, _time_scale(block.fitted.sets)
    real = fitted.sets.real
    scale = (scale - (scale * real).sum(axis=1, keepdims=True) / np.maximum(real.sum(axis=1, keepdims=True), 1)) * real
    shared = fitted.information(scale)
    variance = fitted.information(scale**2) - shared @ block.inverse_information @ shared
    return einsum("pre,re->rp", fitted.schoenfeld_residuals, scale), variance


def trend_test(score: Floats, variance: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """The chi-square statistic and its df, each (R,), for a term's columns (r, q) in the basis of the fit."""
    lengths = np.linalg.norm(columns, axis=0)
    columns = columns / np.where(lengths > 0, lengths, 1.0)
    values, vectors = np.linalg.eigh(columns.T @ variance @ columns)
    informed = values > _NO_INFORMATION
    along = einsum("rq,rqk->rk", score @ columns, vectors)
    return (along**2 / np.where(informed, values, np.inf)).sum(axis=1), informed.sum(axis=1).astype(float)


def course_of(block: Block, contrast: Floats) -> Course:
    """For a contrast (r,) in the first replicate, smoothed by a natural spline, or by a line if events are few."""
    sets = block.fitted.sets
    events = np.flatnonzero(sets.real[0])
    times = values_at(sets.time, sets.event)[0]
    events = events[np.argsort(times[events])]
    scale, reach = _time_scale(sets)[0, events], len(events) * contrast @ block.inverse_information[0]
    residuals = contrast @ block.coefficients[0] + reach @ block.fitted.schoenfeld_residuals[:, 0, events]
    knots = tuple(np.unique(np.quantile(scale, _KNOTS)))
    curved = len(events) >= _EVENTS_FOR_A_CURVE and len(knots) > 2
    basis = np.column_stack([np.ones(len(events)), restricted_cubic(scale, knots) if curved else scale])
    solver = np.linalg.pinv(basis)
    error = np.sqrt(reach @ contrast * (basis * solver.T).sum(axis=1))
    return Course(times[events], scale, residuals, basis @ (solver @ residuals), critical_value(LEVEL, np.inf) * error)


def _time_scale(sets: RiskSets) -> Floats:
    """(R, E): 1 less the Kaplan-Meier curve of everyone together, just before each event."""
    table = life_table(np.where(sets.present, sets.time, np.nan), sets.status, np.zeros(sets.time.shape[1], int), 1)
    fallen = 1 - just_before(kaplan_meier(table).values[:, 0], 1.0)
    own = np.nan_to_num(values_at(sets.time, sets.event))
    return values_at(fallen, np.array([np.searchsorted(*pair) for pair in zip(table.times[:, 0], own, strict=True)]))
