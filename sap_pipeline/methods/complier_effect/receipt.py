"""Who received which treatment."""

import numpy as np

from sap_pipeline.errors import AnalysisError, counted
from sap_pipeline.methods.complier_effect.keys import ComplierEffect
from sap_pipeline.modelling.fit import Task
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.trial.evaluate import person_condition
from sap_pipeline.trial.trial import Trial


def review(task: Task[ComplierEffect], trial: Trial) -> Findings:
    """Refuses a condition that has no one answer for each person, or that leaves someone's treatment unclear."""
    treatments_taken(trial, receipt_of(task, trial)[0])
    return Findings()


def receipt_of(task: Task[ComplierEffect], trial: Trial) -> tuple[Floats, Findings]:
    """(n,) 1 for those who received the treatment, 0 for the rest and NaN if unknown. It is never imputed."""
    design = task.plan.design
    received = person_condition(trial.observed or trial, task.spec.received, ("analyses", task.name, "received"))
    in_control, findings = trial.membership[trial.arms.index(design.control)], Findings()
    if in_control.any() and np.isnan(received[in_control]).all():
        received = np.where(in_control, 0.0, received)
        message = f"Receipt is recorded for nobody in {design.label(design.control)}, who are taken not to have had it."
        findings += task.notice(message)
    if unknown := int(np.isnan(received).sum()):
        message = (
            f"Receipt is unknown for {counted(unknown, 'participant')}, who are left out, so the arms may no longer be "
            "comparable. To count them as untreated, add 'and not missing(...)' to 'received'."
        )
        findings += task.notice(message, attention=True)
    return received, findings


def treatments_taken(trial: Trial, received: Floats) -> Floats:
    """(n, arms): indicators of the arm whose treatment each person had. Those who had none count as in control."""
    arms = present_arms(trial)
    if trial.plan.design.control not in arms or len(arms) < 2:
        raise AnalysisError("a complier effect needs participants in control and in another arm")
    control, own = list(arms).index(trial.plan.design.control), np.searchsorted(list(arms.values()), trial.arm)
    crossed = (received == 1) & (own == control)
    if crossed.any() and len(arms) > 2:
        message = "some in control received a treatment, and it is unclear which. Compare two 'arms' at a time"
        raise AnalysisError(message, trial.cells(crossed[:, None]))
    return np.asarray(np.eye(len(arms))[np.where(crossed, 1 - control, np.where(received == 1, own, control))])
