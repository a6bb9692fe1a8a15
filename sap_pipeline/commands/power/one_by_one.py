"""Give each simulated trial, by itself, to the stages that apply an estimand and impute."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sap_pipeline.commands.power.trials import ANALYSED, onset_column
from sap_pipeline.modelling.fit import Task
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.imputations.multiple import Chained, Imputation, RandomImputation
from sap_pipeline.plan.estimands import Event
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.outcomes.outcome import Outcome
from sap_pipeline.plan.power.calculations import Simulation
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.datasets import Datasets
from sap_pipeline.trial.trial import Trial


def plan_for(plan: Plan, simulation: Simulation) -> Plan:
    """The plan of a trial that measured this outcome alone, in a column, and recorded the time of each event."""
    name, spec = simulation.subject(plan), plan.analyses[simulation.analysis]
    imputations = {}
    if simulation.impute and spec.imputation:
        imputations[spec.imputation] = _alone(plan.imputations[spec.imputation], name, simulation.m)
    spec = spec.model_copy(update={"outcome": (name,), "imputation": next(iter(imputations), None)})
    sections = {
        "outcomes": {name: _as_measured(plan, name)},
        "events": {key: Event(label=event.label, time_column=onset_column(key)) for key, event in plan.events.items()},
        "imputations": imputations,
        "analyses": {simulation.analysis: spec},
    }
    return plan.model_copy(update=sections)


def each_trial(plan: Plan, trials: Trial, rng: np.random.Generator) -> Iterator[Trial]:
    """Those in each trial's population, under `plan_for`'s plan with a seed of its own for the imputations."""
    for index, seed in enumerate(rng.integers(2**31, size=trials.replicates)):
        trial = replace(trials.take(np.array([index])), plan=plan.model_copy(update={"seed": int(seed)}))
        yield trial.select(trial.columns[ANALYSED].values[0, :, 0] == 1)


def as_analysed(task: Task[Analysis], trial: Trial) -> Trial:
    """One of `each_trial`, under the analysis's estimand and imputed."""
    spec = trial.plan.analyses[task.name]
    members = {spec.population: np.ones(trial.size, bool)} if spec.population else {}
    return Datasets(trial, members, Workers(1)).of(spec)


def _as_measured(plan: Plan, name: str) -> Outcome:
    outcome = plan.outcomes[name]
    if not outcome.kind.by_visit:
        return outcome.model_copy(update={**dict.fromkeys(outcome.timing_keys), "time": name})
    plain = {"visits": plan.visits_of(name), "change_from_baseline": plan.change_of(name)}
    return outcome.model_copy(update={**dict.fromkeys(("derive", *outcome.recipes)), **plain})


def _alone(imputation: Imputation, outcome: str, m: int | None) -> Imputation:
    """Without the other outcomes and the auxiliary variables, which are not simulated."""
    changes: dict[str, object] = {"outcomes": ()}
    if isinstance(imputation, RandomImputation):
        changes |= {"m": m or imputation.m, "export": False}
    if isinstance(imputation, Chained):
        changes["auxiliary"] = ()
        changes["arm_by_earlier_scores"] = tuple(name for name in imputation.arm_by_earlier_scores if name == outcome)
    return imputation.model_copy(update=changes)
