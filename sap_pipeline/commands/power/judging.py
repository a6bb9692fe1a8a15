"""Analyse simulated trials as the plan says, and count the verdicts."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from sap_pipeline.commands.power.trials import World
from sap_pipeline.commands.power.true_values import true_value
from sap_pipeline.errors import AnalysisError
from sap_pipeline.modelling.fit import Draws, Key, Task
from sap_pipeline.modelling.inference.hypotheses import harm_sign, judge_hypotheses, margin_of, verdict_on
from sap_pipeline.modelling.inference.pooling import pool
from sap_pipeline.modelling.risks.score_tests import ScoreTest, implied_events
from sap_pipeline.plan.analyses.common import Analysis, OutcomeAnalysis
from sap_pipeline.plan.analyses.contrasts import Contrast
from sap_pipeline.plan.analyses.hypothesis import Hypothesis
from sap_pipeline.plan.analyses.models.risks import RiskAnalysis, measure_of
from sap_pipeline.results.estimates import Estimate, first
from sap_pipeline.results.power import Criterion
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.fit import Fitted, down_the_ladder, draw, fit_with_fallback
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.stats.inference.distributions import LEVEL, critical_value
from sap_pipeline.stats.risks.tables import Measure, TwoByTwo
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
    main, alpha = found[0].hypothesis, found[0].hypothesis.significance
    if main.type != "superiority":
        found.append(Criterion("power_two_sided", 1, main.model_copy(update={"alpha": alpha / 2})))
    elif harm_sign(task):
        found.append(Criterion("power_one_sided", 1, main.model_copy(update={"alpha": alpha * 2})))
    return tuple(found)


def narrowed(task: Task[Analysis], criteria: Sequence[Criterion]) -> Task[Analysis]:
    """The same model, asked only for the visits that are tested, and not for subgroups."""
    tested = [criterion.hypothesis.visit for criterion in criteria if criterion.hypothesis.visit]
    visits = tuple(dict.fromkeys(visit for name in tested for visit in task.spec.averages.get(name, (name,))))
    changes = {"at": visits} if isinstance(task.spec, OutcomeAnalysis) else {}
    changes |= {"subgroups": ()} if task.spec.effect_modifiers else {}
    return replace(task, spec=task.spec.model_copy(update=changes), tests=False)


def tally(task: Task[Analysis], criteria: Sequence[Criterion], world: World, trial: Trial) -> Floats:
    """`trial` holds any number of simulated trials, or else the imputed data sets of one."""
    sums = np.zeros((len(criteria), len(world.contrasts), len(SUMS)))
    pooled = trial.pooling is not None
    for batch in [fit_with_fallback(task, trial, Workers(1))] if pooled else down_the_ladder(task, trial, draw, False):
        rows = pool(batch.task, batch.draws, trial.pooling) if pooled else []
        for (c, criterion), (a, contrast) in itertools.product(enumerate(criteria), enumerate(world.contrasts)):
            hypothesis = criterion.hypothesis
            true = float(np.nan_to_num(true_value(world, str(hypothesis.quantity), contrast, hypothesis.visit)))
            found = (
                _of_rows(task, rows, criterion, contrast, true)
                if pooled
                else _of_draws(batch, criterion, contrast, true)
            )
            sums[c, a] += found.sums(bool(batch.steps), true)
    return sums


@dataclass(frozen=True)
class _Found:
    """What the trials that gave a result found. Each array has an entry for each. Ratios are logarithms."""

    shown: Bools
    estimate: Floats
    variance: Floats
    covered: Bools
    tried: int  # the trials that ended with this model, with or without a result

    def sums(self, fell_back: bool, true: float) -> list[float]:
        error = self.estimate - true
        each = (self.shown, len(error), self.tried * fell_back, error, error**2, self.variance, self.covered)
        return [float(np.sum(values)) for values in each]


def _of_rows(
    task: Task[Analysis], rows: Sequence[Estimate], criterion: Criterion, contrast: Contrast, true: float
) -> _Found:
    """From one trial's pooled rows."""
    hypothesis = criterion.hypothesis.model_copy(update={"contrast": (contrast.name,)})
    row = first(rows, quantity=hypothesis.quantity, arm=contrast.name, visit=hypothesis.visit, given={})
    asked = replace(task, spec=task.spec.model_copy(update={"hypothesis": (hypothesis,)}))
    verdict = judge_hypotheses(asked, rows)[0] if row else None
    if row is None or row.se is None or verdict is None or verdict.p is None:
        raise AnalysisError(f"'{hypothesis.quantity}' is not estimable")
    lower, estimate, upper = (np.log if row.measure.is_ratio else np.asarray)(
        np.array([[row.lower], [row.estimate], [row.upper]], float)
    )
    shown = verdict.p < hypothesis.significance if criterion.either_way else verdict.met
    return _Found(np.array([shown]), estimate, np.array([row.se**2]), (lower <= true) & (true <= upper), 1)


def _of_draws(batch: Fitted, criterion: Criterion, contrast: Contrast, true: float) -> _Found:
    """From many trials at once, by the functions with which `pool` and `judge_hypotheses` judge one."""
    task, draws, hypothesis = batch.task, batch.draws, criterion.hypothesis
    key = Key(str(hypothesis.quantity), contrast.name, hypothesis.visit)
    series, sign = draws.series.get(key), 0 if criterion.either_way else harm_sign(task, key.quantity)
    if series is None or series.variance is None:
        raise AnalysisError(f"the analysis gives no '{key.quantity}' with a standard error, so it cannot be judged")
    estimate, variance, baseline_sd = series.estimate, series.variance, draws.series.get(Key("baseline_sd"))
    df = np.full(len(draws.failed), np.inf) if series.df is None else series.df
    margin = np.broadcast_to(margin_of(hypothesis, baseline_sd.estimate if baseline_sd else np.nan), len(df))
    estimated = batch.standing & ~draws.failed & np.isfinite(estimate + margin)
    fitted, se = estimated & (variance > 0) & (df > 0), np.sqrt(variance.clip(min=0))
    shown = verdict_on(hypothesis, key.quantity, sign, estimate, se, df, margin).met
    covered = np.abs(estimate - true) <= critical_value(LEVEL, df) * se
    if isinstance(task.spec, RiskAnalysis) and (table := _tables(task, draws, key, contrast)) is not None:
        measure = cast(Measure, measure_of(key.quantity))
        test = ScoreTest(table, measure, hypothesis.type, hypothesis.margin, hypothesis.significance, sign)
        if task.spec.risk_interval == "wald":
            shown = shown & ~test.doubts_wald()
        elif method := test.methods.get(task.spec.risk_interval):
            verdict = test.verdict(method)
            fitted, shown = estimated & ~np.isnan(verdict.p), verdict.met
            covered = np.abs(method.statistic(true)) <= critical_value(LEVEL, np.inf)
    variance = np.nan_to_num(variance)
    return _Found(shown[fitted], estimate[fitted], variance[fitted], covered[fitted], int(batch.standing.sum()))


def _tables(task: Task[Analysis], draws: Draws, key: Key, contrast: Contrast) -> TwoByTwo | None:
    """Each trial's counts (R, strata), where the comparison is of two arms' risks at one visit."""
    assert isinstance(task.spec, RiskAnalysis)
    if key.quantity not in task.spec.compared_risks(task.plan, task.outcome) or not contrast.is_pair:
        return None
    counts = []
    for arm in contrast.pair:
        risk = draws.series.get(Key(task.spec.arm_risk, arm, key.visit))
        if risk is None or risk.n is None:
            return None
        own = [(each, series) for each, series in draws.series.items() if each[:3] == ("count", arm, key.visit)]
        strata = [(series.estimate, series.n) for each, series in own if "stratum" in dict(each.given)]
        events = implied_events(np.exp(risk.estimate) if risk.log else risk.estimate, risk.n)
        counts += list(np.array(strata or [(events, np.broadcast_to(risk.n, events.shape))]).transpose(1, 2, 0))
    return TwoByTwo(*counts)
