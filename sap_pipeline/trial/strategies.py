"""What an estimand's strategies do to each outcome and column, whenever the outcomes are computed."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sap_pipeline.plan.outcomes.inheritance import later_inputs, summarises_visits
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.trial.levels import stated_level
from sap_pipeline.trial.trial import Trial


def as_input_to(trial: Trial, name: str) -> Trial:
    """With the columns that an outcome reads set aside as outcomes are, so that it makes no odds which they are."""
    plan = trial.plan
    if trial.estimand is None or not plan.follow_up_visits(name):
        return trial
    aside, columns = _set_aside(trial), dict(trial.columns)
    for other in columns_by_visit(trial, name):
        columns[other] = replace(columns[other], values=np.where(aside, np.nan, columns[other].values))
    return replace(trial, columns=columns)


def without_personal_inputs(trial: Trial, names: Collection[str]) -> Trial:
    """For an imputation: with those of the columns `names` emptied that would bring a set-aside value back.

    An outcome may be computed wholly from columns with one value for each person, as all are in a trial with one
    assessment. They were then measured at its visit, unless their table's `measured` says otherwise.
    """
    plan, columns = trial.plan, dict(trial.columns)
    for outcome in (name for name, spec in plan.outcomes.items() if spec.recomputed):
        inputs = later_inputs(plan.outcomes[outcome], plan.design)
        if any(name in trial.outcomes or columns[name].by_visit for name in inputs):
            continue
        aside = _set_aside(trial)[:, trial.index(plan.follow_up_visits(outcome))].any(axis=1, keepdims=True)
        for name in (name for name in inputs if name in names and stated_level(plan, name) != "at_baseline"):
            columns[name] = replace(columns[name], values=np.where(aside, np.nan, columns[name].values))
    return replace(trial, columns=columns)


def columns_by_visit(trial: Trial, name: str) -> list[str]:
    """The plain columns, with a value for each visit, that an outcome reads after baseline."""
    inputs = later_inputs(trial.plan.outcomes[name], trial.plan.design)
    return [other for other in inputs if other not in trial.outcomes and trial.columns[other].by_visit]


def with_strategies(trial: Trial, name: str, values: Floats) -> Floats:
    """An outcome's values (R or 1, n, T), less those set aside, and with its failure values."""
    estimand = trial.estimand
    if estimand is None:
        return values
    values = np.where(missing_under_estimand(trial, name), np.nan, values)
    if trial.observed is not None and summarises_visits(trial.plan.outcomes, name) and not _inputs_imputed(trial, name):
        values = np.where(estimand.ended, trial.observed.outcomes[name].values, values)
    if name in estimand.failure:
        values = np.where(np.isnan(estimand.failure[name]), values, estimand.failure[name])
    return values


def missing_under_estimand(trial: Trial, name: str) -> Bools:
    """(n, T) where an outcome has no value, unless that is a failure value of its own.

    A computed outcome follows from its inputs' failure values, and a summary while on treatment from the visits
    before the event.
    """
    estimand, aside = trial.estimand, _set_aside(trial)
    if estimand is not None and inherits_failure(trial, name):
        aside = aside & ~estimand.replaced
    if estimand is not None and summarises_visits(trial.plan.outcomes, name):
        aside = aside & ~estimand.ended
    return aside


def inherits_failure(trial: Trial, name: str) -> bool:
    """Whether it is computed from an outcome that has failure values."""
    plan, failure = trial.plan, trial.estimand.failure if trial.estimand else {}
    inputs = later_inputs(plan.outcomes[name], plan.design) if plan.outcomes[name].recomputed else ()
    return any(other in failure or (other in plan.outcomes and inherits_failure(trial, other)) for other in inputs)


def is_recomputed(trial: Trial, name: str) -> bool:
    """In imputed data, an outcome whose inputs were not imputed may itself have been."""
    return trial.plan.outcomes[name].recomputed and (trial.observed is None or _inputs_imputed(trial, name))


def _inputs_imputed(trial: Trial, name: str) -> bool:
    inputs = [other for other in trial.plan.outcomes[name].inputs if other in trial.outcomes or other in trial.columns]
    return name in trial.follow_inputs or any(len(trial.variable(other).values) > 1 for other in inputs)


def _set_aside(trial: Trial) -> Bools:
    if trial.estimand is None:
        return np.zeros((trial.size, len(trial.visits)), bool)
    return trial.estimand.removed if trial.observed is None else trial.estimand.ended
