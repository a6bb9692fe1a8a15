"""The scale on which a linear model works: the outcome's own, or its logarithm."""

from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError, counted
from sap_pipeline.modelling.fit import Names, Task
from sap_pipeline.plan.analyses.models.linear import LinearModel
from sap_pipeline.trial.trial import Trial

_RATIOS = Names("geometric_mean", "ratio", "change_ratio", "ratio_in_change", log=True)


def on_model_scale(task: Task[LinearModel], trial: Trial) -> tuple[Trial, Names]:
    if task.spec.transform is None:
        return trial, Names()
    name, plan = task.outcome, task.plan
    needed = task.spec.response_visits(plan, name)
    own = {key: base for key, base in trial.baselines.items() if key == name}
    if "baseline" in task.spec.fixed.variables:
        needed += plan.baseline_visits(name)
    values = np.where(np.isin(trial.visits, needed), trial.outcomes[name].values, np.nan)
    for logged in (values, *(base[:, :, None] for base in own.values())):
        if (bad := np.asarray((logged <= 0).any(axis=0))).any():
            message = f"'{name}' has {counted(bad.sum(), 'value')} of zero or less, where the logarithm is undefined"
            raise AnalysisError(message, trial.cells(bad))
    baselines = {**trial.baselines, **{key: np.log(base) for key, base in own.items()}}
    return replace(trial.with_outcome(name, np.log(values)), baselines=baselines), _RATIOS
