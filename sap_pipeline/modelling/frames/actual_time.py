"""When each person was really seen."""

import numpy as np

from sap_pipeline.errors import counted, listed
from sap_pipeline.modelling.fit import Task
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.trial.trial import Trial


def actual_times(trial: Trial, visits: tuple[str, ...]) -> Floats:
    """(n, visits). Where none is recorded, as at a missed visit whose value is imputed, it is the planned time."""
    recorded = _recorded(trial, visits)
    return np.where(np.isnan(recorded), trial.times[trial.index(visits)], recorded)


def time_notices(task: Task[Analysis], trial: Trial, visits: tuple[str, ...]) -> Findings:
    """Observed values that have no time, and times that seem to be in another unit or from another origin."""
    design, index, findings = task.plan.design, trial.index(visits), Findings()
    recorded = _recorded(trial, visits)
    observed = ~np.isnan((trial.observed or trial).outcomes[task.outcome].values[0][:, index])
    if lacking := int((observed & np.isnan(recorded)).sum()):
        message = (
            f"'{design.actual_time}' is missing for {counted(lacking, 'observed value')}, so the planned time was used."
        )
        findings += task.notice(message, attention=True)
    beyond = (trial.times[index] < np.fmin.reduce(recorded)) | (trial.times[index] > np.fmax.reduce(recorded))
    if labels := [design.label(v) for v, far in zip(visits, beyond, strict=True) if far and v in design.follow_up]:
        message = (
            f"Results are at the planned times, but at {listed(labels)} all were seen before that time, or all "
            f"after it. Check that '{design.actual_time}' has the unit and the zero of 'design.visits'."
        )
        findings += task.notice(message, attention=True)
    return findings


def _recorded(trial: Trial, visits: tuple[str, ...]) -> Floats:
    """(n, visits), NaN where there is none. Trials that are simulated for power have no such column."""
    column = (trial.observed or trial).columns.get(str(trial.plan.design.actual_time))
    values = np.nan if column is None else column.values[0]
    return np.broadcast_to(values, (trial.size, len(trial.visits)))[:, trial.index(visits)]
