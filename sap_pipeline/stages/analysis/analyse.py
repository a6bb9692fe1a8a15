"""Run each analysis: fit, pool, contrast, and what builds on them. One that fails does not stop the others."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from operator import not_

import numpy as np

from sap_pipeline.errors import AnalysisError, listed
from sap_pipeline.methods.registry import fitting_of
from sap_pipeline.modelling.fit import Analysed, Draws, Task
from sap_pipeline.modelling.inference.hypotheses import judge_hypotheses
from sap_pipeline.modelling.inference.pooling import pool
from sap_pipeline.modelling.risks.score_limits import withheld_claims
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.estimates import NOT_ESTIMABLE, Estimate, Given, number
from sap_pipeline.results.findings import Findings, Listing, Record, gather
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.analysis.accounting import account
from sap_pipeline.stages.analysis.batches import batches
from sap_pipeline.stages.analysis.multiplicity import adjust, unstated_orders
from sap_pipeline.stages.analysis.robustness import robustness
from sap_pipeline.stages.datasets import Datasets
from sap_pipeline.stages.description.analysed import analysed_values
from sap_pipeline.stages.fit import draw_all, failure_of, fit_with_fallback
from sap_pipeline.stages.resampling.bootstrap import bootstrap
from sap_pipeline.stages.review.review import review, with_likely_causes
from sap_pipeline.stages.tipping import tipping_point
from sap_pipeline.trial.trial import Trial

_BOUNDARY = 1e-6  # share of the total variance


def analyse(datasets: Datasets, workers: Workers, before: Findings) -> Findings:
    """`before` with the analyses' findings added."""
    plan, findings = datasets.trial.plan, before
    tasks = [Task(plan, name, spec, subject) for name, spec in plan.analyses.items() for subject in spec.subjects]
    for batch in batches(tasks, datasets.trial):
        if len(batch) == 1:
            findings += _run_alone(batch[0], datasets, workers, findings)
        else:
            findings += _run_side_by_side(batch, datasets, workers, before)
    ran = {row.analysis for row in findings.estimates}
    data = [(spec, datasets.of(spec)) for name, spec in plan.analyses.items() if name in ran]
    findings += datasets.findings + Findings(analysed_values(datasets.trial, data))
    findings += unstated_orders(plan, findings.estimates)
    return replace(findings, estimates=adjust(plan, findings.estimates) + robustness(plan, findings.estimates))


def _run_alone(task: Task[Analysis], datasets: Datasets, workers: Workers, before: Findings) -> Findings:
    """Its own replicates are shared out, and it can read the results of the analyses before it."""
    if _awaits_imputation(task, datasets):
        workers.progress.stage("Impute")
    prepared = _prepared(task, datasets)
    workers.progress.stage(f"Analyse {task.name}")
    return _run(workers, before, prepared)


def _run_side_by_side(
    batch: Sequence[Task[Analysis]], datasets: Datasets, workers: Workers, before: Findings
) -> Findings:
    """Each whole on one core. Those that await no imputation run on other cores while this one imputes."""
    run, waits = partial(_run, Workers(jobs=1), before), [_awaits_imputation(task, datasets) for task in batch]
    early = [_prepared(task, datasets) for task in compress(batch, map(not_, waits))]
    begun = workers.begin(run, early) if any(waits) else workers.map(run, early)
    if any(waits):
        workers.progress.stage("Impute")
    late = [_prepared(task, datasets) for task in compress(batch, waits)]
    workers.progress.stage(f"Analyse {listed(dict.fromkeys(task.name for task in batch), 2)}")
    first, second = deque(begun), deque(workers.map(run, late))
    return gather((second if waited else first).popleft() for waited in waits)


def _awaits_imputation(task: Task[Analysis], datasets: Datasets) -> bool:
    return bool(task.spec.imputation) and not datasets.is_made(task.spec)


@dataclass(frozen=True)
class _Prepared:
    task: Task[Analysis]
    reviewed: Findings  # what was said of it before any fit
    trial: Trial | AnalysisError


def _prepared(task: Task[Analysis], datasets: Datasets) -> _Prepared:
    reviewed = Findings()
    try:
        with _numerical_failures():
            reviewed = review(task, datasets.observed(task.spec))
            return _Prepared(task, reviewed, datasets.of(task.spec))
    except AnalysisError as error:
        return _Prepared(task, reviewed, error)


def _run(workers: Workers, before: Findings, prepared: _Prepared) -> Findings:
    try:
        if isinstance(prepared.trial, AnalysisError):
            raise prepared.trial
        with _numerical_failures():
            return prepared.reviewed + _analyse(prepared.task, prepared.trial, workers, before)
    except AnalysisError as error:
        return prepared.reviewed + _failed(prepared.task, with_likely_causes(error, prepared.reviewed))


@contextmanager
def _numerical_failures() -> Iterator[None]:
    try:
        yield
    except (np.linalg.LinAlgError, MemoryError) as error:
        cause = "the memory ran out" if isinstance(error, MemoryError) else "a matrix is singular"
        raise AnalysisError(f"{cause}. Try a simpler model") from None


def _analyse(task: Task[Analysis], trial: Trial, workers: Workers, before: Findings) -> Findings:
    fitted, method = fit_with_fallback(task, trial, workers), fitting_of(task.spec)
    task, draws = fitted.task, fitted.draws
    rows = pool(task, draws, trial.pooling)
    analysed = Analysed(task, trial, draws, (*rows, *judge_hypotheses(task, rows)), before.estimates, workers=workers)
    record, found = (
        _record(task, trial, draws, fitted.steps),
        draws.first.findings + account(task, trial, draws, before),
    )
    try:
        if task.spec.bootstrap is not None:
            analysed, resampled = bootstrap(analysed)
            found += resampled
        found += withheld_claims(analysed)
        if method.conclude:
            found += method.conclude(analysed)
        for refit in method.refits(task, found.estimates) if method.refits else ():
            found += _refit(refit.task, trial, workers, refit.given, refit.description)
        if trial.observed is not None:
            found += _refit(task, trial.observed, workers, {"data": "observed"}, "to the observed data alone")
        for column in task.spec.effect_modifiers:
            found += _refit(replace(task, subgroup=column), trial, workers, {}, f"with the subgroups of '{column}'")
        if task.spec.tipping_point is not None:
            found += tipping_point(analysed)
        if method.diagnose:
            found += method.diagnose(analysed)
    except AnalysisError as error:
        # The main estimates stand, but the plan was not carried out in full.
        failed = _failed(task, error)
        record, found = replace(record, failure=failed.records[0].failure), found + replace(failed, records=())
    return Findings(analysed.rows, records=(record,)) + _notices(task, record, rows) + found


def _refit(task: Task[Analysis], trial: Trial, workers: Workers, given: Given, what: str) -> Findings:
    """The same model on other data or with subgroups. If it cannot be fitted, the main result stands."""
    task = replace(task, tests=False)
    try:
        draws = draw_all(task, trial, workers)
        failure = failure_of(draws, trial) if draws.failed.any() else None
    except AnalysisError as error:
        failure = error.message
    if failure:
        return task.notice(f"The model could not be fitted {what}: {failure}.", attention=True)
    rows = pool(task, draws, trial.pooling, given)
    if task.subgroup:
        return Findings(tuple(row for row in rows if "subgroup" in row.given))
    return Findings((*rows, *judge_hypotheses(task, rows, given)))


def _record(task: Task[Analysis], trial: Trial, draws: Draws, rungs: tuple[str, ...]) -> Record:
    fit, single = draws.first, task.plan.single_imputation_of(task.spec)
    return Record(
        task.name,
        task.subject,
        task.spec.method,
        model={**fit.model, **({"Single imputation": single.rule} if single else {})},
        fallback=rungs,
        boundary=tuple(term for term, share in draws.shares.items() if np.median(share) < _BOUNDARY),
        imputations=trial.replicates if trial.pooling == "rubin" else None,
        iterations=None if fit.iterations is None else int(fit.iterations.max()),
        newton_decrement=None if fit.decrement is None else number(fit.decrement.max()),
    )


def _notices(task: Task[Analysis], record: Record, rows: list[Estimate]) -> Findings:
    found = Findings()
    for rung in record.fallback:
        found += task.notice(rung, attention=True)
    for term in record.boundary:
        level, _, slope = term.partition("_")
        if not slope:
            found += task.notice(f"Boundary estimate: the {level} variance is zero. The model was not changed.", True)
        elif level not in record.boundary:
            message = f"the {level} intercept or slope has zero variance, or they correlate perfectly"
            found += task.notice(f"Boundary estimate: {message}. The model was not changed.", True)
    if visits := {row.visit for row in rows if row.arm and row.visit and NOT_ESTIMABLE in (row.note or "")}:
        labels = [task.plan.design.label(visit) for visit in task.plan.design.visits if visit in visits]
        found += task.notice(f"Some results at {listed(labels)} are not estimable from these data.", attention=True)
    return found


def _failed(task: Task[Analysis], error: AnalysisError) -> Findings:
    reason = error.message.strip().rstrip(".") + "."
    title = f"Failure of {task.name}" + (f" for {task.subject}" if task.subject else "")
    listing = Listing(title, tuple((person, visit, reason) for person, visit in error.rows))
    return Findings(records=(Record(task.name, task.subject, task.spec.method, reason),), listings=(listing,))
