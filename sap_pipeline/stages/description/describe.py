"""Describe the participants and their observed data."""

from dataclasses import replace

import numpy as np

from sap_pipeline.modelling.inference.pooling import with_limits
from sap_pipeline.plan.reporting.report import Characteristic
from sap_pipeline.results.estimates import OBSERVED, SCORING, Estimate, Given, number
from sap_pipeline.results.findings import Findings, Notice, gather
from sap_pipeline.stages.description.baseline import baseline_rows
from sap_pipeline.stages.description.explore import explore
from sap_pipeline.stages.description.sample_size import planned_sizes
from sap_pipeline.stages.exclude import populations
from sap_pipeline.stats.descriptive import summary
from sap_pipeline.trial.scores.reliable_change import criterion
from sap_pipeline.trial.trial import Trial


def describe(trial: Trial) -> Findings:
    plan = trial.plan
    defaults = {name: Characteristic() for name, spec in plan.outcomes.items() if not spec.recomputed}
    characteristics = plan.report.baseline or {name: spec for name, spec in defaults.items() if plan.has_baseline(name)}
    rows = [row for name, spec in characteristics.items() for row in baseline_rows(trial, name, spec)]
    rows += [row for name in plan.outcomes for row in _observed(trial, name)]
    criteria = (_criteria(trial, name) for name in plan.outcomes)
    return gather([Findings(tuple(rows)), *criteria, explore(trial), planned_sizes(plan)])


def _observed(trial: Trial, name: str) -> list[Estimate]:
    column, rows = trial.outcomes[name], []
    shown = ("mean", "sd", "median", "lower_quartile", "upper_quartile") if column.levels is None else ()
    for visit in trial.plan.visits_of(name):
        for arm, people in zip(trial.arms, trial.membership, strict=True):
            found = summary(column.values[0, people, trial.visits.index(visit)])
            for quantity in (*shown, "missing", "share_missing"):
                row = Estimate(OBSERVED, name, quantity, arm, visit, estimate=number(found[quantity]), n=found["n"])
                if quantity == "mean" and found["sd"] > 0 and trial.plan.outcomes[name].kind.summary != "proportion":
                    row = with_limits(row, found["mean"], found["sd"] / np.sqrt(found["n"]), found["n"] - 1, log=False)
                rows.append(row)
    return rows


def _criteria(trial: Trial, name: str) -> Findings:
    """What made a change reliable, for everyone and for each population in which the outcome is analysed."""
    plan, rule = trial.plan, trial.plan.outcomes[name].reliable_change
    if rule is None:
        return Findings()
    used = dict.fromkeys(spec.population for spec in plan.analyses.values() if name in spec.outcomes_used)
    members, findings = populations(trial)[0], Findings()
    for population in dict.fromkeys((None, *used)):
        found = criterion(trial.select(members[population]) if population else trial, rule)
        given: Given = {"population": population} if population else {}
        row = Estimate(SCORING, name, "", given=given)
        values = {"reliability": found.reliability, "baseline_sd": found.baseline_sd, "threshold": found.threshold}
        findings += Findings(tuple(replace(row, quantity=key, estimate=number(v[0])) for key, v in values.items()))
        if np.isnan(found.reliability[0]):
            where = f" in the population '{population}'" if population else ""
            message = f"Omega is not estimable{where}, so this outcome has no values. Give 'reliability' as a number."
            findings += Findings(notices=(Notice("attention", "score", message, outcome=name),))
    return findings
