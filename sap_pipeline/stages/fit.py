"""Fit an analysis to all of a trial's replicates, going down its fallback ladder if need be."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.methods.registry import fitting_of
from sap_pipeline.modelling.fit import Draws, Task
from sap_pipeline.modelling.inference.draws import draws_of, join
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.models.mixed import MixedModel
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stats.arrays import Bools, Floats, chunks
from sap_pipeline.trial.trial import Trial

_CHUNK_CELLS = 20_000_000
_LARGEST_CHUNK = 250


@dataclass(frozen=True)
class Fitted:
    """Replicates that ended with the same model."""

    task: Task[Analysis]
    draws: Draws
    standing: Bools  # (R,) those among the draws that stand
    steps: tuple[str, ...] = ()  # the rungs taken, each with its cause


def draw(task: Task[Analysis], trial: Trial) -> Draws:
    return draws_of(task, trial, fitting_of(task.spec).fit(task, trial))


def draw_all(task: Task[Analysis], trial: Trial, workers: Workers) -> Draws:
    parts = [trial.take(chunk) for chunk in chunks(trial.replicates, chunk_size(trial.size, len(trial.visits)))]
    return join(list(workers.map(partial(draw, task), parts))) if len(parts) > 1 else draw(task, trial)


def chunk_size(people: int, visits: int) -> int:
    """Replicates to fit at once. It depends on the data alone, so that the number of workers changes nothing."""
    return int(np.clip(_CHUNK_CELLS // (people * visits * (visits + 16)), 1, _LARGEST_CHUNK))


def fit_with_fallback(task: Task[Analysis], trial: Trial, workers: Workers) -> Fitted:
    """The model that stands. One rung serves all imputations."""
    (fitted,) = down_the_ladder(task, trial, partial(draw_all, workers=workers), together=True)
    if fitted.draws.failed.any():
        advice = " ".join(fitted.steps) or "A 'fallback' can state a simpler model in advance."
        raise AnalysisError(f"{failure_of(fitted.draws, trial)}. {advice if isinstance(task.spec, MixedModel) else ''}")
    return fitted


def down_the_ladder(
    task: Task[Analysis], trial: Trial, fit: Callable[[Task[Analysis], Trial], Draws], together: bool, first: int = 0,
    steps: tuple[str, ...] = (),
) -> Iterator[Fitted]:  # fmt: skip
    """Imputed data sets take each rung `together`; simulated trials each by itself. `first` rungs are behind them."""
    spec, draws, staying = task.spec, fit(task, trial), np.ones(trial.replicates, bool)
    for number, rung in enumerate(spec.fallback[first:] if isinstance(spec, MixedModel) else (), first + 1):
        assert isinstance(spec, MixedModel)
        share = draws.shares.get(rung.drop or "", np.full(trial.replicates, np.inf))
        needed = (
            draws.failed.any() | (np.median(share) < rung.near_zero)
            if together
            else draws.failed | (share < rung.near_zero)
        )
        if (leaving := staying & needed).any() and (simpler := spec.after(rung)) != spec:
            step = f"The plan's fallback step {number} ({rung}) was used because {_cause(draws, share, trial)}."
            rest = trial if together else trial.take(np.flatnonzero(leaving))
            yield from down_the_ladder(replace(task, spec=simpler), rest, fit, together, number, (*steps, step))
            staying &= ~leaving
    if staying.any():
        yield Fitted(task, draws, staying, steps)


def failure_of(draws: Draws, trial: Trial) -> str:
    sets = "jackknife samples" if trial.pooling == "jackknife" else "imputed data sets"
    return draws.failure + (f", in {draws.failed.sum()} of {len(draws.failed)} {sets}" if trial.pooling else "")


def _cause(draws: Draws, share: Floats, trial: Trial) -> str:
    if draws.failed.any():
        return failure_of(draws, trial)
    return f"its variance was near zero ({np.median(share):.2%} of the total{', as a median' if trial.pooling else ''})"
