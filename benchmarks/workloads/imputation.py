"""Chained equations beside mice, and two clustered models of 100 imputed data sets beside nlme, on simulated data."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Ratio, cpu_seconds, r_seconds
from sap_pipeline import load_plan
from sap_pipeline.modelling.fit import Task
from sap_pipeline.modelling.inference.pooling import pool
from sap_pipeline.pipeline import load_trial
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.fit import fit_with_fallback
from sap_pipeline.stages.impute import impute
from sap_pipeline.trial.trial import Trial

VISITS = {"assess": -2, **{f"s{week}": week for week in range(1, 13)}, "fu1": 16, "fu6": 38}
MEASURED = {"sias": ["assess", "s1", "s4", "s8", "s12", "fu1", "fu6"], "bfne": list(VISITS)[1:]}
PEOPLE, GROUPS, M, ITERATIONS, MICE_M = 112, 14, 100, 10, 3
PLAN = f"""
format: 1
data: {{trial: {{file: trial.csv, wide: {{sias: "sias.{{visit}}", bfne: "bfne.{{visit}}"}}}}}}
design: {{participant: id, arm: arm, control: verbal, cluster: group, visits: {VISITS}, baseline: [assess, s1]}}
outcomes: {{sias: {{visits: {MEASURED["sias"]}}}, bfne: {{visits: {MEASURED["bfne"]}}}}}
imputations:
  like_mice: {{method: chained, outcomes: [sias, bfne], m: {M}, iterations: {ITERATIONS}}}
  analysed: {{method: chained, m: {M}, iterations: {ITERATIONS}}}
analyses:
  categorical:
    {{method: linear_mixed, outcome: sias, imputation: analysed, fixed: baseline * visit + arm * visit,
     random: {{cluster: 1}}, residual: unstructured}}
  piecewise:
    {{method: linear_mixed, outcome: bfne, imputation: analysed, fixed: "(baseline + arm) * piecewise(time, [12, 16])",
     random: {{cluster: 1}}, residual: heterogeneous_car1}}
"""
NLME = {
    "categorical": ("y ~ baseline * visit + arm * visit", "corSymm(form = ~ position | group / id)"),
    "piecewise": (
        "y ~ (baseline + arm) * (time + pmax(time - 12, 0) + pmax(time - 16, 0))",
        "corCAR1(form = ~ time | group / id)",
    ),
}


def simulated_trial() -> pd.DataFrame:
    rng, times = np.random.default_rng(1), np.array(list(VISITS.values()), float)
    group = np.arange(PEOPLE) % GROUPS
    table = {"id": np.arange(PEOPLE), "group": group, "arm": np.where(group % 2, "imagery", "verbal")}
    gone = np.arange(len(times)) >= rng.integers(2, 45, PEOPLE)[:, None]
    missed = (gone | (rng.random(gone.shape) < 0.08)) & (times > 1)
    sd = np.linspace(7, 11, len(times))
    covariance = np.outer(sd, sd) * 0.95 ** np.abs(times - times[:, None]) + 6 * np.eye(len(times))
    for name, visits in MEASURED.items():
        mean = 55 - np.outer(1 + 0.3 * (group % 2), np.clip(times, 0, 14)) + rng.normal(0, 3, GROUPS)[group, None]
        values = np.where(missed, np.nan, mean + rng.multivariate_normal(0 * times, covariance, PEOPLE)).round()
        table |= {f"{name}.{visit}": values[:, at] for at, visit in enumerate(VISITS) if visit in visits}
    return pd.DataFrame(table)


def long_table(imputed: Trial, outcome: str, wide: pd.DataFrame) -> pd.DataFrame:
    """The first imputed data set, as nlme takes it."""
    visits = imputed.plan.follow_up_visits(outcome)
    people = wide[["id", "group", "arm"]].assign(baseline=imputed.baseline(outcome)[0])
    times = pd.DataFrame({"visit": visits, "time": map(VISITS.get, visits), "position": range(1, len(visits) + 1)})
    return people.merge(times, "cross").assign(y=imputed.outcomes[outcome].values[0][:, imputed.index(visits)].ravel())


def analyse(task: Task, imputed: Trial) -> None:
    fitted = fit_with_fallback(task, imputed, Workers(1))
    pool(fitted.task, fitted.draws, imputed.pooling)


def measure() -> list[Ratio]:
    wide, workers = simulated_trial(), Workers(1)
    with tempfile.TemporaryDirectory() as folder:
        wide.to_csv(Path(folder, "trial.csv"), index=False)
        Path(folder, "plan.yaml").write_text(PLAN)
        plan = load_plan(Path(folder, "plan.yaml"))
        trial, _ = load_trial(plan, None, workers)
    ours = cpu_seconds(lambda: impute(trial, "like_mice", None, workers)) / M
    work = f"mice(wide, m = {MICE_M}, maxit = {ITERATIONS}, printFlag = FALSE)"
    theirs = r_seconds("suppressMessages(library(mice))", work, {"wide": wide.drop(columns=["id", "group"])}) / MICE_M
    ratios = [Ratio("Chained equations, one imputation of 17 columns", "mice", ours, theirs)]

    imputed, _ = impute(trial, "analysed", None, workers)
    for name, spec in plan.analyses.items():
        (outcome,), (formula, correlation) = spec.outcomes_used, NLME[name]
        ours = cpu_seconds(partial(analyse, Task(plan, name, spec, outcome), imputed)) / M
        work = f"""lme({formula}, long, ~ 1 | group, {correlation}, varIdent(form = ~ 1 | visit),
                       control = lmeControl(maxIter = 200, msMaxIter = 200, apVar = FALSE))"""
        theirs = r_seconds("library(nlme)", work, {"long": long_table(imputed, outcome, wide)})
        ratios.append(Ratio(f"Clustered {name} model, one of {M} imputations", "nlme", ours, theirs))
    return ratios
