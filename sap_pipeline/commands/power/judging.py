"""Analyse simulated trials as the plan says, and count the verdicts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sap_pipeline.commands.power.trials import World
from sap_pipeline.errors import AnalysisError
from sap_pipeline.modelling.fit import Key, Task
from sap_pipeline.modelling.hypotheses import harm_sign, margin_of, verdict_on
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.contrasts import Contrast
from sap_pipeline.plan.analyses.hypothesis import Hypothesis
from sap_pipeline.results.power import Criterion
from sap_pipeline.stages.fit import Fitted, down_the_ladder, draw
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.inference.distributions import LEVEL, critical_value
from sap_pipeline.trial.trial import Trial

# A tally is (criteria, comparisons, these), each summed over trials. Errors are estimates less the true value.
SUMS = ("shown", "fitted", "fell_back", "error", "squared_error", "variance", "covered")


def criteria_of(task: Task[Analysis]) -> tuple[Criterion, ...]:
    """The analysis's hypotheses, and the first of them again with the other number of sides."""
    found = []
    for position, hypothesis in enumerate(task.spec.hypothesis or (Hypothesis(type="superiority"),), 1):
        quantity, visit = task.tested(hypothesis)
        filled = {"quantity": quantity, "visit": visit, "alpha": hypothesis.significance}
        found.append(Criterion("power", position, hypothesis.model_copy(update=filled)))
    first, alpha = found[0].hypothesis, found[0].hypothesis.significance
    if first.type != "superiority":
        found.append(Criterion("power_two_sided", 1, first.model_copy(update={"alpha": alpha / 2})))
    elif harm_sign(task):
        found.append(Criterion("power_one_sided", 1, first.model_copy(update={"alpha": alpha * 2})))
    return tuple(found)


def narrowed(task: Task[Analysis], criteria: Sequence[Criterion]) -> Task[Analysis]:
    """The same model, asked only for the visits that are tested, and not for subgroups."""
    tested = [criterion.hypothesis.visit for criterion in criteria if criterion.hypothesis.visit]
    visits = tuple(dict.fromkeys(visit for name in tested for visit in task.spec.averages.get(name, (name,))))
    changes = {"at": visits} | ({"subgroups": ()} if task.spec.effect_modifiers else {})
    return replace(task, spec=task.spec.model_copy(update=changes), tests=False)


def tally(task: Task[Analysis], criteria: Sequence[Criterion], world: World, trial: Trial) -> Floats:
    sums = np.zeros((len(criteria), len(world.contrasts), len(SUMS)))
    for batch in down_the_ladder(task, trial, draw, together=False):
        for c, criterion in enumerate(criteria):
            sign = 0 if criterion.either_way else harm_sign(task)
            for a, contrast in enumerate(world.contrasts):
                sums[c, a] += _sums(batch, criterion.hypothesis, contrast, sign, world)
    return sums


def _sums(batch: Fitted, hypothesis: Hypothesis, contrast: Contrast, sign: int, world: World) -> list[float]:
    draws, key = batch.draws, Key(str(hypothesis.quantity), contrast.name, hypothesis.visit)
    series = draws.series.get(key)
    if series is None or series.variance is None:
        raise AnalysisError(f"the analysis gives no '{key.quantity}' with a standard error, so it cannot be judged")
    df = np.full(len(draws.failed), np.inf) if series.df is None else series.df
    baseline_sd = draws.series.get(Key("baseline_sd"))
    margin = np.broadcast_to(margin_of(hypothesis, baseline_sd.estimate if baseline_sd else np.nan), len(df))
    fitted = batch.standing & ~draws.failed & np.isfinite(series.estimate + margin) & (series.variance > 0) & (df > 0)
    estimate, variance, df, margin = (array[fitted] for array in (series.estimate, series.variance, df, margin))
    se = np.sqrt(variance)
    verdict = verdict_on(hypothesis, key.quantity, sign, estimate, se, df, margin)
    error = estimate - np.nan_to_num(world.true_value(key.quantity, contrast, key.visit))
    covered = np.abs(error) <= critical_value(LEVEL, df) * se
    each = (verdict.met, fitted, batch.standing & bool(batch.steps), error, error**2, variance, covered)
    return [float(array.sum()) for array in each]
