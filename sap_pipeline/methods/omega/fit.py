"""The fit of `omega`."""

import numpy as np

from sap_pipeline.errors import AnalysisError, counted, listed
from sap_pipeline.methods.omega.keys import Omega
from sap_pipeline.modelling.fit import Fit, Key, Series, Task
from sap_pipeline.modelling.usage import people_left_out, usage_series
from sap_pipeline.results.findings import Findings, Removal
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.measurement.reliability import alpha, covariances, omega_variance, one_factor
from sap_pipeline.trial.scores.items import answers_at
from sap_pipeline.trial.trial import Trial


def fit(task: Task[Omega], trial: Trial) -> Fit:
    visits = task.reported_visits
    answers = np.stack([answers_at(trial, task.outcome, visit) for visit in visits], axis=1)
    complete = np.asarray(~np.isnan(answers).any(axis=2))
    if complete.sum(axis=0).max() < 2:
        raise AnalysisError("fewer than two participants answered every item")
    answered = np.asarray(~np.isnan(answers).all(axis=2))
    series, findings = usage_series(trial, complete[None]), people_left_out(task, trial, answered, {"items": ~complete})
    for position, visit in enumerate(visits):
        own, found = _at_visit(task, visit, answers[complete[:, position], position])
        series, findings = series | own, findings + found
    if (partial := ~complete & answered).any():
        removal = Removal("fit", "Some items unanswered", "values", trial.by_arm(partial), task.name, task.subject)
        findings += Findings(removals=(removal,))
    model = {"Model": "one factor, by maximum likelihood", "Inference": "sandwich errors with normal limits"}
    return Fit(series=series, model=model, findings=findings)


def _at_visit(task: Task[Omega], visit: str, answers: Floats) -> tuple[dict[Key, Series], Findings]:
    items = task.plan.outcomes[task.outcome].items
    assert items is not None
    names, place = (
        np.array(items.columns),
        task.plan.design.if_visits(f"At {task.plan.design.label(visit)}", "In these data"),
    )
    factor, findings = one_factor(covariances(answers, np.ones((1, len(answers))))), Findings()
    omega = float(factor.omega[0])
    found = {
        "omega": (omega, np.nan if np.isnan(omega) else omega_variance(answers, factor)),
        "alpha": alpha(answers) if len(answers) > 1 else (np.nan, np.nan),
    }
    if np.isnan(omega):
        findings += task.notice(f"{place}, omega is not estimable: {_obstacle(answers, items.columns)}.", True)
    if len(opposed := names[factor.loadings[0] < 0]):
        message = f"{place}, the loading of {listed(opposed)} is negative. Check which items are 'reversed'."
        findings += task.notice(message, attention=True)
    if len(improper := names[factor.uniquenesses[0] < 0]):
        message = f"{place}, the unique variance of {listed(improper)} is negative, so one factor fits poorly."
        findings += task.notice(message, attention=True)
    size, bounds = np.array([len(answers)]), {"omega": (0.0, max(1.0, omega)), "alpha": (-np.inf, 1.0)}
    return {
        Key(name, None, visit): Series(np.array([value]), np.array([variance]), n=size, bounds=bounds[name])
        for name, (value, variance) in found.items()
    }, findings


def _obstacle(answers: Floats, items: tuple[str, ...]) -> str:
    if len(answers) <= len(items):
        return f"{counted(len(answers), 'participant')} answered all {len(items)} items, and it needs more than that"
    if constant := [item for item, width in zip(items, np.ptp(answers, axis=0), strict=True) if width == 0]:
        return f"everyone gave the same answer to {listed(constant)}"
    return "the one-factor model did not converge, as happens when items repeat each other or are unrelated"
