"""One simulated trial of 200 people and 13 weeks. We simulate, fit and judge it; the peers only fit it."""

import sys
import warnings

import numpy as np
import pandas as pd

from benchmarks.harness import Ratio, cpu_seconds, r_seconds
from sap_pipeline.commands.power.simulation import simulator_of
from sap_pipeline.loader import load_plan
from sap_pipeline.runtime.bundled import bundled

WORKLOAD = "Power simulation, a trial of 200"
FORMULA = "y ~ time * arm + (1 + time | id)"
TRIALS, PEER_TRIALS = 2000, 30


def measure() -> list[Ratio]:
    plan = load_plan(bundled("configs") / "health_anxiety.yaml")
    spec = plan.power["revised"]
    truth = spec.truth.model_copy(update={"participants": 200, "missing": spec.grid.missing[-1]})
    simulator = simulator_of(plan, "revised", spec)
    ours = cpu_seconds(lambda: list(map(simulator, simulator.chunks(truth, TRIALS)))) / TRIALS

    trials = simulator.world(truth).simulate(PEER_TRIALS, np.random.default_rng(1))
    values = trials.outcomes[simulator.task.outcome].values
    trial, person, visit = np.nonzero(~np.isnan(values))
    columns = {"id": person, "arm": trials.arm[person], "time": trials.times[visit], "y": values[trial, person, visit]}
    table = pd.DataFrame({"trial": trial} | columns)
    fit = f"fit <- function(d) vcov(lmer({FORMULA}, d, REML = FALSE))"
    setup = f"library(lme4); {fit}; each <- split(d, d$trial); fit(each[[1]])"
    ratios = [Ratio(WORKLOAD, "lme4", ours, r_seconds(setup, "lapply(each, fit)", {"d": table}) / PEER_TRIALS)]
    try:
        import mixedlm
    except ImportError:
        print("mixedlm is not installed, so that comparison is left out: pip install mixedlm", file=sys.stderr)
        return ratios
    each = [part.reset_index(drop=True) for _, part in table.groupby("trial")]
    with warnings.catch_warnings(action="ignore"):
        theirs = cpu_seconds(lambda: [mixedlm.lmer(FORMULA, part, REML=False).vcov() for part in each]) / PEER_TRIALS
    return [*ratios, Ratio(WORKLOAD, f"mixedlm {mixedlm.__version__}", ours, theirs)]
