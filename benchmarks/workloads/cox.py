"""1,000 Cox models of 500 people, as for simulated trials and for bootstrap samples, against R's coxph."""

import numpy as np
import pandas as pd

from benchmarks.harness import Ratio, cpu_seconds, r_seconds
from sap_pipeline.stats.survival.cox import HazardModel, fit_hazards
from sap_pipeline.stats.survival.risk_sets import Sample

FITS, FITS_IN_R, PEOPLE = 1000, 100, 500


def _simulated(trials: int, rng: np.random.Generator) -> Sample:
    """Arm and two covariates. About half have the event, and times are whole days, so that some are tied."""
    shape = (trials, PEOPLE)
    design = np.stack(np.broadcast_arrays(np.arange(PEOPLE) % 2, rng.normal(size=shape), rng.random(shape) < 0.4), -1)
    event, end = rng.exponential(500 * np.exp(-design @ [-0.4, 0.3, 0.2])), rng.uniform(180, 730, shape)
    return Sample(np.ceil(np.minimum(event, end)), (event <= end).astype(float), design)


def _ratio(name: str, sample: Sample) -> Ratio:
    fitted, tables = fit_hazards(sample, HazardModel()), []
    for number in range(FITS_IN_R):
        one = sample.take(slice(number, number + 1))
        table = pd.DataFrame(one.design[0], columns=["arm", "x", "z"])
        table = table.assign(time=one.time[0], status=one.status[0], fit=number)
        tables.append(table if one.counts is None else table.loc[table.index.repeat(one.counts[0].astype(int))])
    expected = pd.DataFrame({"value": fitted.log_likelihood[:FITS_IN_R]})
    work = """for (k in seq_along(trials)) {
        fit <- coxph(Surv(time, status) ~ arm + x + z, data = trials[[k]])
        stopifnot(abs(fit$loglik[2] - expected$value[k]) < 1e-6)
    }"""
    setup = "library(survival); trials <- split(d, d$fit)"
    theirs = r_seconds(setup, work, {"d": pd.concat(tables), "expected": expected}) / FITS_IN_R
    return Ratio(name, "survival::coxph", cpu_seconds(lambda: fit_hazards(sample, HazardModel())) / FITS, theirs)


def measure() -> list[Ratio]:
    rng = np.random.default_rng(1)
    one = _simulated(1, rng)
    counts = rng.multinomial(PEOPLE, np.full(PEOPLE, 1 / PEOPLE), FITS).astype(float)
    return [
        _ratio("Cox fit, simulated trials", _simulated(FITS, rng)),
        _ratio("Cox fit, bootstrap samples", Sample(one.time, one.status, one.design, counts=counts)),
    ]
