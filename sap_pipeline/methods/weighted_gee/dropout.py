"""Each observed value's weight: the inverse of the chance that its participant was still in the trial."""

from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError, counted, listed
from sap_pipeline.methods.weighted_gee.keys import PREVIOUS, WeightedGee
from sap_pipeline.modelling.fit import Task
from sap_pipeline.modelling.frames.frame import Frame, build_frame
from sap_pipeline.stats.arrays import Floats, Ints, take
from sap_pipeline.stats.generalised.estimating import staying_chances
from sap_pipeline.trial.trial import Column, Trial


def dropout_frame(task: Task[WeightedGee], trial: Trial, analysed: Frame) -> Frame | None:
    """The response is 1 for staying until a visit and 0 for dropping out at it. None if nobody could drop out.

    People are at risk from their first value on, and drop out after their last; a gap between values is no dropout.
    """
    name, plan = task.outcome, task.plan
    planned, values = plan.visits_of(name), trial.outcomes[name].values
    visits = tuple(v for v in planned[: planned.index(analysed.visits[-1]) + 1] if v not in plan.design.baseline)
    if not visits:
        return None
    baseline = trial.baseline(name) if plan.has_baseline(name) else np.full(values.shape[:2], np.nan)
    previous = _last_before(values, baseline)
    remains = np.logical_or.accumulate(~np.isnan(values)[:, :, ::-1], axis=2)[:, :, ::-1]
    at_risk = ~np.isnan(previous)
    index = trial.index(visits)
    at_risk[:, :, index[1:]] &= remains[:, :, index[:-1]]
    if trial.estimand is not None:
        at_risk &= ~trial.estimand.ended

    columns, outcomes = dict(trial.columns), dict(trial.outcomes)
    for other in set(task.spec.dropout.covariates) - {PREVIOUS}:
        column, is_outcome = trial.variable(other), other in outcomes
        if column.by_visit and (not is_outcome or plan.follow_up_visits(other)):
            start = trial.baselines.get(other, np.full(column.values.shape[:2], np.nan))
            (outcomes if is_outcome else columns)[other] = replace(column, values=_last_before(column.values, start))
    columns[PREVIOUS], outcomes[name] = Column(previous), Column(np.where(at_risk, remains, np.nan))
    outcomes = {key: column for key, column in outcomes.items() if key != PREVIOUS or key == name}
    lagged = replace(trial, columns=columns, outcomes=outcomes, baselines={**trial.baselines, name: baseline})
    frame = build_frame(lagged, name, task.spec.dropout, visits)

    needed = at_risk[:, :, index] & analysed.used.any(axis=2, keepdims=True)
    if (gaps := np.asarray((needed & ~frame.used).any(axis=(0, 2)))).any():
        names = [f.variable for f, column in frame.variables.items() if (np.isnan(column.values) & needed).any()]
        message = f"the dropout model needs {listed(names)}, which is missing for {counted(gaps.sum(), 'participant')}"
        raise AnalysisError(message, trial.cells(gaps[:, None]))
    return frame


def weights_of(dropout: Frame | None, analysed: Frame, replicate: Ints) -> Floats:
    """(n, T) over the analysed visits, for one replicate (1,)."""
    trial = analysed.trial
    chances = np.ones((trial.size, len(trial.visits)))
    if dropout is not None:
        own = (take(array, replicate)[0] for array in (dropout.matrix, dropout.response, trial.weights))
        chances[:, trial.index(dropout.visits)] = staying_chances(*own)
    return np.asarray(1 / np.maximum(chances.cumprod(axis=1)[:, trial.index(analysed.visits)], 1e-300))


def _last_before(values: Floats, start: Floats) -> Floats:
    """(R, n, T): the latest value from an earlier visit, or else `start` (R, n)."""
    last, before = start, []
    for visit in range(values.shape[2]):
        before.append(np.broadcast_to(last, np.broadcast_shapes(last.shape, values.shape[:2])))
        last = np.where(np.isnan(values[:, :, visit]), last, values[:, :, visit])
    return np.stack(before, axis=2)
