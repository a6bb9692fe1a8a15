"""Single imputations: a value carried forward, or the best or worst one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sap_pipeline.plan.analyses.imputations.single import ExtremeValue, LastValue, SingleImputation
from sap_pipeline.plan.analyses.needs import computed_from
from sap_pipeline.plan.outcomes.types import CONTINUOUS
from sap_pipeline.results.findings import Findings
from sap_pipeline.stages.imputation.job import Job
from sap_pipeline.stages.imputation.wide import Variable, filled
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.trial.trial import Trial


def by_rule(job: Job[SingleImputation], variables: Sequence[Variable]) -> tuple[Trial, Findings]:
    """One data set. Baselines and the participant's own covariates stay as they are."""
    trial, plan = job.trial, job.trial.plan
    values = np.array([variable.values for variable in variables])
    for row, variable in enumerate(variables):
        if variable.visit in plan.design.follow_up:
            # Nothing is made up for an arm in which nobody has the variable.
            measured = np.isin(trial.arm, trial.arm[~np.isnan(variable.values)])
            if (wanted := variable.needed & measured).any():
                values[row, wanted] = _replacements(job, variable, variables[:row])[wanted]
    names = {variable.name for variable in variables}
    derived = {name for name in set(plan.outcomes) - names if names & set(computed_from(plan, [name]))}
    message = f"each gap was filled once ({job.spec.rule}), and the limits treat those values as if they were observed."
    return replace(filled(trial, variables, values[None]), follow_inputs=frozenset(derived)), job.notice(message)


def _replacements(job: Job[SingleImputation], variable: Variable, before: Sequence[Variable]) -> Floats:
    """(n,), NaN for someone to whom the rule gives nothing."""
    spec, trial, follow_up = job.spec, job.trial, job.trial.plan.design.follow_up
    if isinstance(spec, ExtremeValue):
        return _extremes(spec, trial, variable)
    earlier = [each for each in before if each.name == variable.name]
    if isinstance(spec, LastValue):
        return _latest(trial, [each for each in earlier if spec.from_baseline or each.visit in follow_up])
    if variable.kind is CONTINUOUS:
        return np.asarray(trial.baseline(variable.name)[0])
    # The mean of several baseline visits would be no valid count or category.
    return _latest(trial, [each for each in earlier if each.visit not in follow_up])


def _latest(trial: Trial, variables: Sequence[Variable]) -> Floats:
    latest = np.full(trial.size, np.nan)
    for variable in variables:
        latest = np.where(np.isnan(variable.values), latest, variable.values)
    return latest


def _extremes(spec: ExtremeValue, trial: Trial, variable: Variable) -> Floats:
    outcome = trial.plan.outcomes[variable.name]
    lowest, highest = spec.ends(outcome) or (np.nanmin(variable.values), np.nanmax(variable.values))
    best, worst = (lowest, highest) if outcome.better == "lower" else (highest, lowest)
    by_arm = [best if spec.gets_best(arm == trial.plan.design.control) else worst for arm in trial.arms]
    return np.array(by_arm)[trial.arm]
