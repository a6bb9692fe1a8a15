"""A composite strategy against the columns that an outcome is computed from."""

import numpy as np

from sap_pipeline.errors import AnalysisError, listed
from sap_pipeline.modelling.fit import Task
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.outcomes.inheritance import later_inputs, summarises_visits
from sap_pipeline.trial.strategies import columns_by_visit, inherits_failure
from sap_pipeline.trial.trial import Trial


def check_composite_inputs(task: Task[Analysis], trial: Trial) -> None:
    """A plain column has no failure value, so those with the event would leave, or be given imputed values."""
    for name in task.spec.outcomes_used if task.subject is None else (task.subject,):
        _check(trial, name)


def _check(trial: Trial, name: str) -> None:
    plan, estimand = trial.plan, trial.estimand
    if estimand is None or not inherits_failure(trial, name):
        return
    inherited = estimand.replaced & np.isin(trial.visits, plan.visits_of(name))
    inherited &= np.isnan(estimand.failure.get(name, np.nan))
    if not inherited.any():
        return
    spoilt = summarises_visits(plan.outcomes, name) or np.isnan(trial.outcomes[name].values[0][inherited]).any()
    if spoilt and (columns := columns_by_visit(trial, name)):
        names = listed(f"'{column}'" for column in columns)
        raise AnalysisError(
            f"the estimand gives no failure value for {names}, from which '{name}' is computed. Give '{name}' one, "
            f"or list {names} under 'outcomes' with failure values. A person's one value needs 'measured' instead"
        )
    for other in later_inputs(plan.outcomes[name], plan.design):
        if other in plan.outcomes:
            _check(trial, other)
