"""What `cox` and `fine_gray` share: the design, the fit, and saying why a hazard ratio has no estimate."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.errors import AnalysisError, listed
from sap_pipeline.methods.survival.follow_up import FollowUp, follow_up_of
from sap_pipeline.methods.survival.keys import HazardRegression
from sap_pipeline.modelling.clusters import cluster_series
from sap_pipeline.modelling.fit import Fit, Key, Margins, Names, Series, Task
from sap_pipeline.modelling.frames.frame import Frame, build_frame
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.plan.language.formulas import Factor, Term, term_name
from sap_pipeline.results.findings import Findings, gather
from sap_pipeline.stats.arrays import Bools, Floats, take
from sap_pipeline.stats.linear import Linear
from sap_pipeline.stats.survival.cox import HazardFit, HazardModel, fit_hazards
from sap_pipeline.stats.survival.life_table import EVENT
from sap_pipeline.stats.survival.risk_sets import Sample
from sap_pipeline.trial.trial import Trial

_INFERENCE = {"model": "normal (Wald)", "sandwich": "normal (Wald), sandwich by {}", "jackknife": "t, jackknife by {}"}
_EVENTS_PER_COEFFICIENT = 5  # below this, limits are often wrong (Vittinghoff and McCulloch 2007)


@dataclass(frozen=True)
class HazardFrame:
    follow_up: FollowUp
    frame: Frame  # with the times as its response, at one visit that stands for none
    sample: Sample

    def margins(self, linear: Linear, quantity: str) -> tuple[Margins, ...]:
        """Each arm's log hazard, up to the baseline hazard that all share; one set for each subgroup, if any."""
        found = self.frame.margins(linear, Names(marginal=None, difference=quantity, log=True), self.frame.visits)
        return tuple(
            Margins(linear, {(arm, None): row for (arm, _), row in each.rows.items()}, each.names, given=each.given)
            for each in found
        )


def hazard_frame(task: Task[HazardRegression], trial: Trial, model: HazardModel) -> HazardFrame:
    formula = task.spec.fixed.with_effect_modifier(task.subgroup) if task.subgroup else task.spec.fixed
    follow_up = follow_up_of(task, trial, formula.covariates)
    response = np.broadcast_to(follow_up.time[:, :, None], (*follow_up.time.shape, len(trial.visits)))
    frame = build_frame(follow_up.trial.with_outcome(task.outcome, response), task.outcome, formula, trial.visits[-1:])
    frame = replace(frame, subgroup=Factor(task.subgroup, "category") if task.subgroup else None)
    cluster = None
    if task.spec.clustered:
        units = frame.cluster()  # this refuses anyone who should have a cluster and has none
        cluster = trial.cluster if model.frailty else units
    design, time, status = frame.matrix[:, :, 0], follow_up.time, follow_up.status
    sample = Sample(time, status, design, follow_up.strata, trial.counts, cluster, trial.cluster_counts)
    return HazardFrame(follow_up, frame, sample)


def fit_regression(task: Task[HazardRegression], trial: Trial, model: HazardModel, words: dict[str, str]) -> Fit:
    """`words` describe the model, after its fixed effects."""
    data = hazard_frame(task, trial, model)
    if not data.follow_up.had(EVENT).any():
        raise AnalysisError("nobody who is analysed had the event")
    if len(present_arms(trial)) - len(_unanalysed_arms(data)) < 2:
        raise AnalysisError("everyone who is analysed is in one arm, so there is no hazard ratio")
    fitted = fit_hazards(data.sample, model if task.errors else replace(model, errors="model"))
    margins = data.margins(fitted.linear, task.spec.comparisons(task.plan, task.subject)[0])
    series = data.frame.usage() | data.follow_up.counts() | {Key("log_likelihood"): Series(fitted.log_likelihood)}
    if task.spec.clustered:
        series |= cluster_series(data.frame)
    if model.frailty:
        series[Key("frailty_variance")] = Series(fitted.frailty_variance)

    estimable = _estimable(task, margins)
    failed = ~fitted.converged | (~estimable.any(axis=1) & (estimable.shape[1] > 0))
    findings = Findings()
    if task.tests:
        strata = None if data.follow_up.strata is None else data.follow_up.strata[0]
        findings = data.follow_up.left_out(task) + data.frame.idle_terms(task, strata)
        findings += gather(task.notice(message, attention=True) for message in _warnings(task, data, fitted, estimable))
    inference = _INFERENCE[model.errors].format(task.spec.clustered_by)
    return Fit(
        margins,
        series,
        data.frame.term_tests(fitted.linear) if task.tests else {},
        failed,
        _cause(task, data, fitted, int(failed.argmax())) if failed.any() else "",
        shares={"cluster": fitted.frailty_variance} if model.frailty else {},
        iterations=fitted.iterations,
        decrement=fitted.decrement,
        model={"Fixed effects": str(task.spec.fixed)} | words | {"Inference": inference},
        findings=findings,
    )


def _estimable(task: Task[HazardRegression], margins: tuple[Margins, ...]) -> Bools:
    """(R, comparisons): whether each hazard ratio has an estimate."""
    linear = margins[0].linear
    rows = [contrast.of(own) for each in margins for own in each.by_visit.values() for contrast in task.contrasts(own)]
    if not rows:
        return np.zeros((len(linear.coefficients), 0), bool)
    return ~np.isnan(linear.contrast(np.stack(np.broadcast_arrays(*rows), axis=1))[0])


def _warnings(task: Task[HazardRegression], data: HazardFrame, fitted: HazardFit, estimable: Bools) -> Iterator[str]:
    doubtful = fitted.diverging.any(axis=1) | ~estimable.all(axis=1)
    if doubtful.any():
        cause = _cause(task, data, fitted, int(doubtful.argmax()))
        if estimable.all():
            yield f"The arms' hazard ratios stand, although {cause}."
        else:
            yield f"Some hazard ratios are not estimable: {cause}."
    events, coefficients = data.follow_up.had(EVENT)[0].sum(), fitted.linear.coefficients.shape[1]
    if events < _EVENTS_PER_COEFFICIENT * coefficients:
        yield (
            f"The model has fewer than {_EVENTS_PER_COEFFICIENT} events for each coefficient ({events:,.0f} for "
            f"{coefficients}), so its limits and p-values may be wrong."
        )


def _cause(task: Task[HazardRegression], data: HazardFrame, fitted: HazardFit, replicate: int) -> str:
    """Why this replicate lacks an estimate."""
    design = data.frame.design
    terms = [term for term, columns in design.columns.items() if fitted.diverging[replicate, columns].any()]
    if empty := list(dict.fromkeys(group for term in terms for group in _without_events(task, data, term, replicate))):
        return f"nobody had the event in {listed(empty)}, so a coefficient is infinite (monotone likelihood)"
    if terms:
        names = listed(f"'{term_name(term)}'" for term in terms)
        return f"the order of the events follows {names} perfectly, so a coefficient is infinite (monotone likelihood)"
    if not fitted.converged[replicate]:
        return "the fit did not converge. A covariate may predict the order of the events almost perfectly"
    if absent := _unanalysed_arms(data):
        return f"nobody in {listed(map(task.plan.design.label, absent))} is analysed"
    return "the strata or covariates leave no event at which the arms can be compared"


def _unanalysed_arms(data: HazardFrame) -> list[str]:
    trial, time = data.follow_up.trial, data.follow_up.time
    return [arm for arm, code in present_arms(trial).items() if np.isnan(time[:, trial.arm == code]).all()]


def _without_events(task: Task[HazardRegression], data: HazardFrame, term: Term, replicate: int) -> Iterator[str]:
    """The categories of a term, or their combinations, that have participants and no event."""
    factors = sorted(term)
    columns = [data.frame.variables[factor] for factor in factors]
    if any(column.levels is None for column in columns):
        return

    def own(array: Floats) -> Floats:
        return np.asarray(take(array, np.array([replicate]))[0])

    analysed = ~np.isnan(own(data.follow_up.time)) & (own(data.follow_up.trial.weights) > 0)
    codes = np.column_stack([own(column.values)[analysed, 0] for column in columns]).astype(int)
    cells, cell = np.unique(codes, axis=0, return_inverse=True)
    for empty in cells[np.bincount(cell, own(data.follow_up.had(EVENT))[analysed]) == 0]:
        labels = [(column.levels or ())[code] for column, code in zip(columns, empty, strict=True)]
        yield " with ".join(
            task.plan.design.label(label) if factor.variable == "arm" else f"{factor.variable} '{label}'"
            for factor, label in zip(factors, labels, strict=True)
        )
