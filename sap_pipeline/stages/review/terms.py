"""A formula against the data: terms that may not mean what their author meant."""

from collections.abc import Iterator

import numpy as np

from sap_pipeline.errors import counted
from sap_pipeline.modelling.fit import Task
from sap_pipeline.modelling.frame import build_frame
from sap_pipeline.plan.analyses.common import Analysis, Regression
from sap_pipeline.stats.arrays import Floats, available_mean
from sap_pipeline.trial.levels import stated_level
from sap_pipeline.trial.trial import Trial

_OFTEN = 0.1  # share of the outcome's values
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
    if spec.logged:
        for factor in dict.fromkeys(factor for formula in spec.formulas for factor in formula.factors):
            if factor.variable == "baseline" and factor.function == "log":
                yield (
                    "Under 'transform: log', 'baseline' is already a logarithm, so log(baseline) takes the logarithm "
                    "twice. Write 'baseline' alone."
                )
            elif factor.variable == "baseline" and factor.function in ("sqrt", "piecewise", "rcs"):
                yield f"Under 'transform: log', {factor} works on the baseline's logarithm, as do any knots."
    if isinstance(spec, Regression):
        visits = spec.visits_read(plan, task.outcome)
        for name in (name for name in spec.covariates if name != plan.design.actual_time):
            once = name in plan.outcomes and not plan.follow_up_visits(name)
            if trial.variable(name).by_visit and not once and set(visits) & set(plan.design.follow_up):
                yield from _read_at_visits(task, trial, name, visits)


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
