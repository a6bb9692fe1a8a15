"""Who is at risk of an adverse event: in which arm they count, and for how long."""

import numpy as np

from sap_pipeline.errors import DataError, PlanError, listed
from sap_pipeline.methods.adverse_events.keys import AdverseEvents
from sap_pipeline.modelling.fit import Task
from sap_pipeline.plan.design import DAYS
from sap_pipeline.reading.cells import match
from sap_pipeline.stats.arrays import Floats, Ints
from sap_pipeline.trial.evaluate import evaluate
from sap_pipeline.trial.trial import Column, Trial


def counted_arm(task: Task[AdverseEvents], trial: Trial) -> Ints:
    """(n,) positions in `trial.arms`: as randomised, or as treated. -1 for someone whose treatment is not recorded."""
    header, path = task.spec.treatment_received, ("analyses", task.name, "treatment_received")
    if header is None:
        return trial.arm
    column = trial.columns[header].per_person()
    if column is None:
        message, fix = f"'{header}' differs between a participant's visits.", "Give each person one treatment."
        raise DataError(task.plan.problem(path, message, fix))
    arms = [match(label, trial.arms) for label in column.levels or ()]
    arm = column.decoded([trial.arms.index(each) if each else np.nan for each in arms])[0, :, 0]
    if (strange := np.isnan(arm) & ~np.isnan(column.values[0, :, 0])).any():
        label = (column.levels or ())[int(column.values[0, strange, 0][0])]
        message = f"Participant {trial.ids[strange][0]} has '{label}' in '{header}', which is not an arm."
        fix = f"Write one of {listed(trial.arms)}, or leave the untreated out of the analysis's population."
        raise DataError(task.plan.problem(path, message, fix))
    return np.nan_to_num(arm, nan=-1).astype(int)


def years_at_risk(task: Task[AdverseEvents], trial: Trial) -> Floats | None:
    """(n,), NaN where it is not known. None if the plan asks for no rates."""
    spec, path = task.spec, ("analyses", task.name, "time_at_risk")
    if spec.time_at_risk is None:
        return None
    own = Column(evaluate(trial, spec.time_at_risk, path)).per_person()
    if own is None:
        fix = 'Say which visits count, with sum(x) or at(x, "visit").'
        raise PlanError(task.plan.problem(path, "This time differs between a participant's visits.", fix))
    root, time = spec.time_at_risk.root, own.values[0, :, 0]
    if root.operation == "name" and root.value in trial.columns and trial.columns[str(root.value)].is_date:
        fix = "Subtract the first date from the last, and add 'time_unit: days'."
        raise PlanError(task.plan.problem(path, f"'{root.value}' holds dates, and not lengths of time.", fix))
    if (time < 0).any():
        message = f"The time at risk is negative for participant {listed(trial.ids[time < 0])}."
        raise DataError(task.plan.problem(path, message, "Correct the data."))
    unit = spec.time_unit or task.plan.design.time_unit
    if unit != "days" and spec.time_unit is None and _reads_dates(trial, spec.time_at_risk.names):
        message = f"A difference of dates is in days, but the design's unit is {unit}."
        raise PlanError(task.plan.problem(path, message, "Give the analysis its own 'time_unit'."))
    return np.asarray(time * DAYS[str(unit)] / DAYS["years"])


def _reads_dates(trial: Trial, names: tuple[str, ...]) -> bool:
    return any(trial.columns[name].is_date for name in names if name in trial.columns)
