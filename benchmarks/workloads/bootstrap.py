"""BCa limits for Cohen's d from 5,000 samples of 100 people at three visits, against boot with lme4."""

from pathlib import Path

import pandas as pd

from benchmarks.harness import Ratio, cpu_seconds, r_seconds
from sap_pipeline import load_plan
from sap_pipeline.modelling.fit import Analysed, Task
from sap_pipeline.modelling.inference.pooling import pool
from sap_pipeline.pipeline import load_trial
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.fit import draw
from sap_pipeline.stages.resampling.bootstrap import bootstrap

PLAN = Path(__file__).parents[2] / "configs" / "cardiac_anxiety.yaml"
PEER_SAMPLES = 100
SETUP = """
suppressMessages({library(boot); library(lme4)})
scores$visit <- factor(scores$visit, c("pre", "post", "m3"))
rows <- split(seq_len(nrow(scores)), scores$id)
effect_size <- function(people, drawn) {
  sample <- scores[unlist(rows[drawn]), ]
  sample$id <- rep(seq_along(drawn), lengths(rows[drawn]))
  fit <- lmer(y ~ arm * visit + (1 | id), sample, control = lmerControl(calc.derivs = FALSE))
  tail(fixef(fit), 2) / sd(sample$y[sample$visit == "pre"])
}
invisible(effect_size(NULL, seq_along(rows)))
"""


def measure() -> list[Ratio]:
    """Our time includes the jackknife and the limits; the peer's is for its samples alone."""
    plan = load_plan(PLAN)
    trial, _ = load_trial(plan, None, Workers(jobs=1))
    task = Task(plan, "primary", plan.analyses["primary"], "caq")
    assert task.spec.bootstrap is not None
    draws = draw(task, trial)
    analysed = Analysed(task, trial, draws, tuple(pool(task, draws, None)))
    ours = cpu_seconds(lambda: bootstrap(analysed)) / task.spec.bootstrap.samples

    columns = {"id": trial.ids.repeat(3), "arm": trial.arm.repeat(3), "visit": trial.visits[:3] * trial.size}
    scores = pd.DataFrame(columns | {"y": trial.outcomes["caq"].values[0, :, :3].ravel()}).dropna()
    theirs = r_seconds(SETUP, f"boot(names(rows), effect_size, R = {PEER_SAMPLES})", {"scores": scores})
    return [Ratio("BCa limits of d, one of 5,000 samples", "boot with lme4", ours, theirs / (PEER_SAMPLES + 1))]
