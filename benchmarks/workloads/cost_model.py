"""One bootstrap sample of a multilevel two-part cost model, beside glmmTMB."""

import itertools
import tempfile
from pathlib import Path

import sap_pipeline
from benchmarks.harness import Ratio, cpu_seconds, r_seconds
from tests.economic_support import ANALYSIS, DESIGN, OUTCOMES, economic_trial
from tests.support import write_plan

_SAMPLES, _R_SAMPLES = 1000, 5
_MODEL = {
    "fixed": "baseline + arm",
    "random": {"cluster": 1},
    "cost_model": {"family": "gamma", "fixed": "log(baseline) + arm", "any_cost": "arm"},
    "bootstrap": {"samples": _SAMPLES, "resample": "participants"},
}
_R_WORK = f"""for (b in 1:{_R_SAMPLES}) glmmTMB(
  total ~ log(pre) + arm + (1 | site), d[sample(nrow(d), replace = TRUE), ], ziformula = ~ arm + (1 | site),
  family = ziGamma(link = "log"), se = FALSE)"""


def measure() -> list[Ratio]:
    """Our time also holds reading the data, and the model of QALYs."""
    table = economic_trial()
    with tempfile.TemporaryDirectory() as folder:
        seeds = itertools.count(1)  # the same samples again would be answered from memory

        def run() -> None:
            sections = {"design": DESIGN, "outcomes": OUTCOMES, "analyses": {"cost": ANALYSIS | _MODEL}}
            sap_pipeline.run(write_plan(Path(folder), table, seed=next(seeds), **sections), jobs=1)

        ours = cpu_seconds(run, repeats=2)
    people = table.pivot(index=["id", "arm", "site"], columns="visit", values="cost").reset_index()
    people["total"] = people.post + people.late
    theirs = r_seconds("suppressMessages(library(glmmTMB)); set.seed(1)", _R_WORK, {"d": people})
    return [Ratio("Two-part cost model, one bootstrap sample", "glmmTMB", ours / _SAMPLES, theirs / _R_SAMPLES)]
