"""100 cumulative-link mixed models, as for 100 imputed data sets, against R's clmm."""

import numpy as np
import pandas as pd

from benchmarks.harness import Ratio, cpu_seconds, r_seconds
from sap_pipeline.stats.generalised.engine import fit_generalised
from sap_pipeline.stats.generalised.model import GeneralisedModel, Sample

FITS, FITS_IN_R, PEOPLE, GROUPS, CATEGORIES = 100, 2, 108, 12, 7
CUTS = [-4, -2.5, -1, 0.5, 2, 3.5]


def _simulated() -> Sample:
    """Two visits after a numeric baseline. A quarter of the values are drawn afresh in each data set."""
    rng, person, late = np.random.default_rng(1), np.arange(PEOPLE), np.array([0.0, 1.0])
    arm, group, baseline = person[:, None] % 2, person % GROUPS, rng.integers(4, 9, (PEOPLE, 1))
    design = np.stack(np.broadcast_arrays(1.0, baseline, arm, late, baseline * late, arm * late), axis=-1)
    effects = (
        rng.normal(0, 2, (PEOPLE, 1)) + rng.normal(0, 1, (PEOPLE, 1)) * late + rng.normal(0, 1, (GROUPS, 1))[group]
    )
    noise = rng.logistic(size=(FITS, PEOPLE, 2))
    noise = np.where(rng.random((PEOPLE, 2)) < 0.25, noise, noise[0])
    response = np.digitize(design @ [-3, 0.5, -1, -0.3, 0, 0.2] + effects + noise, CUTS)
    return Sample(design[None], response.astype(float), late, cluster=group)


def _ratio(sample: Sample, name: str, participant_effects: int, cluster_effects: int) -> Ratio:
    model = GeneralisedModel("cumulative", participant_effects, cluster_effects, categories=CATEGORIES)
    fitted = fit_generalised(sample, model)
    if not fitted.converged.all():
        raise RuntimeError("some fits did not converge")
    columns = sample.design[0].reshape(2 * PEOPLE, -1)
    people = np.repeat(np.arange(PEOPLE), 2)
    table = pd.DataFrame(columns[:, 1:4], columns=["baseline", "arm", "late"]).assign(
        id=[f"P{person}" for person in people],
        group=[f"G{person % GROUPS}" for person in people],
        **{f"y{k + 1}": sample.response[k].ravel() for k in range(FITS_IN_R)},
    )
    random = ("(1 + late | id)" if participant_effects == 2 else "(1 | id)") + " + (1 | group)" * cluster_effects
    work = f"""for (k in 1:{FITS_IN_R}) {{
        d$y <- ordered(d[[paste0("y", k)]])
        fit <- clmm(y ~ (baseline + arm) * late + {random}, data = d)
        stopifnot(abs(logLik(fit) - c({", ".join(map(str, fitted.log_likelihood[:FITS_IN_R]))})[k]) < 0.01)
    }}"""
    theirs = r_seconds("library(ordinal)", work, {"d": table}) / FITS_IN_R
    return Ratio(name, "ordinal::clmm", cpu_seconds(lambda: fit_generalised(sample, model)) / FITS, theirs)


def measure() -> list[Ratio]:
    sample = _simulated()
    return [
        _ratio(sample, "Ordinal fit, participant intercept", 1, 0),
        _ratio(sample, "Ordinal fit, nested intercepts", 1, 1),
        _ratio(sample, "Ordinal fit, nested, with participant slopes", 2, 1),
    ]
