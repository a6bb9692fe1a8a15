"""A formula against the data: terms that may not mean what their author meant."""

from collections.abc import Iterator

import numpy as np

from sap_pipeline.errors import counted
from sap_pipeline.modelling.fit import Task
from sap_pipeline.modelling.frames.frame import build_frame
from sap_pipeline.plan.analyses.common import Analysis, Regression
from sap_pipeline.stats.arrays import Floats, available_mean
from sap_pipeline.trial.levels import stated_level
from sap_pipeline.trial.trial import Column, Trial

_OFTEN = 0.1  # share of the outcome's values
_TELLING = 10  # people with repeated values, which are then unlikely all to be the same by chance
_TRACKS_TIME = 0.8  # share of a covariate's variance that lies between visits


def check_design_matrix(task: Task[Analysis], trial: Trial) -> None:
    """Raises `AnalysisError` if the formula has too many columns, or a function that the data do not allow.

    A model with clusters is also refused if someone has none.
    """
    spec = task.spec
    if isinstance(spec, Regression) and (visits := spec.visits_read(task.plan, task.outcome)):
        frame = build_frame(trial, task.outcome, spec.fixed, visits)
        if spec.clustered:
            frame.cluster()


def doubtful_terms(task: Task[Analysis], trial: Trial) -> Iterator[str]:
    spec, plan = task.spec, task.plan
    yield from _transformed_twice(spec)
    for name in spec.outcomes_used if task.subject is None else (task.subject,):
        yield from _repeated_down_rows(task, trial, name)
    visits = spec.visits_read(plan, task.outcome) if task.subject else ()
    if set(visits).isdisjoint(plan.design.follow_up):
        return
    modelled = [name for formula in spec.formulas for name in formula.covariates]
    for name in dict.fromkeys((*modelled, *spec.effect_modifiers, *spec.stratified_by)):
        only_at_baseline = name in plan.outcomes and not plan.follow_up_visits(name)
        if trial.variable(name).by_visit and not only_at_baseline and name != plan.design.actual_time:
            yield from _read_at_visits(task, trial, name, visits)


def _transformed_twice(spec: Analysis) -> Iterator[str]:
    factors = dict.fromkeys(factor for formula in spec.formulas for factor in formula.factors) if spec.logged else {}
    for factor in (factor for factor in factors if factor.variable == "baseline"):
        if factor.function == "log":
            yield (
                "Under 'transform: log', 'baseline' is already a logarithm, so log(baseline) takes the logarithm "
                "twice. Write 'baseline' alone."
            )
        elif factor.function in ("sqrt", "piecewise", "rcs"):
            yield f"Under 'transform: log', {factor} works on the baseline's logarithm, as do any knots."


def _repeated_down_rows(task: Task[Analysis], trial: Trial, name: str) -> Iterator[str]:
    """A person's one value, copied to each of their rows, would count as that many measurements or costs."""
    spec, column = task.spec, trial.outcomes[name]
    if spec.visits_apart or not spec.infers_effects:
        return
    values = column.values[:, :, trial.index(spec.visits_read(task.plan, name))]
    repeated = (~np.isnan(values[0])).sum(axis=1) > 1
    if repeated.sum() < _TELLING or (own := Column(values).per_person()) is None:
        return
    if len(np.unique(own.values[0, repeated])) > 1:
        yield (
            f"'{name}' never varies within a person, yet each visit's value counts as a new one. If it has one value "
            "for each person, give the outcome a single visit under 'visits'."
        )


def _read_at_visits(task: Task[Analysis], trial: Trial, name: str, visits: tuple[str, ...]) -> Iterator[str]:
    """For a covariate or subgroup whose value is taken from each analysed visit."""
    plan, column, index = task.plan, trial.variable(name), trial.index(visits)
    present = ~np.isnan(trial.outcomes[task.outcome].values[0][:, index])
    values = np.where(present, column.values[0][:, index], np.nan)
    lacking = int((present & np.isnan(values)).sum())
    if name in plan.outcomes:
        fix = f"For its baseline value, derive an outcome as baseline({name}), with the baseline visit as its 'visits'."
    else:
        fix = f"For its baseline value, give its table 'measured: {{{name}: at_baseline}}'."
    if lacking > _OFTEN * present.sum():
        yield (
            f"'{name}' is read at each visit, and is missing beside {lacking:,} of the outcome's "
            f"{counted(present.sum(), 'value')}. {fix}"
        )
    elif column.levels is None and not task.spec.visits_apart and _share_between_visits(values) > _TRACKS_TIME:
        yield (
            f"'{name}' changes with the visits, but is no measure of time to the model: every visit's means hold it "
            "at one average, so they leave out the change that goes with it. Write 'time' for the planned time, or "
            "name the column as 'design.actual_time' and write 'actual_time'."
        )
    elif name not in plan.outcomes and stated_level(plan, name) is None:
        yield (
            f"'{name}' is read at each visit, so the analysis depends on values from after randomisation, which the "
            f"treatment may have changed. {fix} To keep it so, write 'at_each_visit' there."
        )


def _share_between_visits(values: Floats) -> float:
    """Of the variance of values (n, T)."""
    seen = ~np.isnan(values)
    if not seen.any() or not (total := values[seen].var()):
        return 0.0
    return float(1 - np.mean((values - available_mean(values, axis=0))[seen] ** 2) / total)
