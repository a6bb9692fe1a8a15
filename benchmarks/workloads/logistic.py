"""1,000 logistic regressions with standardised risks and their errors, against R's glm alone."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.harness import Ratio, cpu_seconds, r_seconds
from sap_pipeline.loader import build_plan
from sap_pipeline.modelling.fit import Key, Task
from sap_pipeline.plan.text.source import Source
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.fit import draw_all
from sap_pipeline.trial.trial import Column, Trial

FITS, FITS_IN_R, PEOPLE = 1000, 200, 600
PLAN = {
    "format": 1,
    "design": {"control": "control", "visits": {"end": 0}},
    "outcomes": {"y": {"type": "binary"}},
    "analyses": {"main": {"method": "logistic", "outcome": "y", "fixed": "arm + age + severity + sex"}},
}


def measure() -> list[Ratio]:
    """Each data set has outcomes of its own. The fits go through the stage that `sap run` uses."""
    rng, arm = np.random.default_rng(1), np.arange(PEOPLE) % 2
    covariates = {
        "age": rng.normal(50, 10, PEOPLE),
        "severity": rng.normal(size=PEOPLE),
        "sex": rng.integers(2, size=PEOPLE),
    }
    risk = expit(-2 - 0.6 * arm + 0.02 * covariates["age"] + 0.5 * covariates["severity"])
    events = (rng.random((FITS, PEOPLE)) < risk).astype(float)
    plan = build_plan(PLAN, Source(Path("benchmark"), ""), [])
    columns = {name: Column.of_person(values) for name, values in covariates.items()}
    trial = Trial(plan, np.arange(PEOPLE).astype(str), ("control", "active"), arm, columns=columns)
    trial, workers = trial.with_outcome("y", events[:, :, None]), Workers(jobs=1)
    task = Task(plan, "main", plan.analyses["main"], "y")
    log_odds_ratio = draw_all(task, trial, workers).series[Key("odds_ratio", "active", "end")].estimate[FITS_IN_R - 1]

    tables = {"d": pd.DataFrame(covariates | {"arm": arm}), "events": pd.DataFrame(events[:FITS_IN_R].T)}
    work = f"""for (k in 1:{FITS_IN_R}) {{
        d$y <- events[[k]]
        fit <- glm(y ~ arm + age + severity + sex, binomial, d)
    }}
    stopifnot(abs(coef(fit)[["arm"]] - ({log_odds_ratio})) < 1e-5)"""
    ours, theirs = cpu_seconds(lambda: draw_all(task, trial, workers)) / FITS, r_seconds("", work, tables) / FITS_IN_R
    return [Ratio("Logistic fit with standardised risks", "glm", ours, theirs)]
