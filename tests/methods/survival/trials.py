"""Simulated trials with a time to an event. `python -m tests.methods.survival.trials FOLDER` writes them for R."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import sap_pipeline

ARMS = ["control", "low", "high"]
RELAPSE = {"type": "time_to_event", "time": "time", "event": "status == 1", "better": "higher"}
COMPETING = RELAPSE | {"competing": "status == 2"}


def survival_trial(people=240, seed=1, step=0.001, frailty=0.4, effects=(0, -0.3, -0.7)):
    """Three arms in 24 groups. Status 1 is the event and 2 competes with it; times are multiples of `step`."""
    rng, person = np.random.default_rng(seed), np.arange(people)
    arm, group = person % 3, person % 24
    x, site = rng.normal(size=people).round(2), rng.choice(["north", "south", "west"], people)
    shared = rng.gamma(1 / frailty, frailty, 24)[group] if frailty else 1
    hazard = 0.08 * shared * np.exp(np.array(effects)[arm] + 0.5 * x + 0.4 * (site == "west"))
    endings = [rng.uniform(2, 30, people), rng.exponential(1 / hazard), rng.exponential(40, people)]
    time = (np.ceil(np.min(endings, axis=0) / step) * step).round(3)
    columns = {"id": person + 1, "arm": np.array(ARMS)[arm], "group": group + 1, "x": x, "site": site}
    return pd.DataFrame(columns | {"time": time, "status": np.argmin(endings, axis=0)})


TRIALS = {"exact": survival_trial, "tied": lambda: survival_trial(seed=2, step=2)}


def survival_plan(folder, table, outcome=RELAPSE, design=None, **sections):
    """A plan without visits, whose outcome is `relapse`. An analysis that names no outcome gets that one."""
    table.to_csv(folder / "trial.csv", index=False)
    analyses = {name: {"outcome": "relapse"} | spec for name, spec in sections.pop("analyses", {}).items()}
    plan = {
        "format": 1,
        "data": {"trial": {"file": "trial.csv"}},
        "design": {"participant": "id", "arm": "arm", "control": "control", "time_unit": "months"} | (design or {}),
        "outcomes": {"relapse": outcome} | sections.pop("outcomes", {}),
        "analyses": analyses,
    }
    (folder / "plan.yaml").write_text(yaml.safe_dump(plan | sections, sort_keys=False), encoding="utf-8")
    return folder / "plan.yaml"


def analysed(folder, table, analysis, outcome=RELAPSE, design=None, **sections):
    """The results of one analysis, which is named `main`."""
    return sap_pipeline.run(
        survival_plan(folder, table, outcome, design, analyses={"main": analysis}, **sections), jobs=1
    )


def attention(results):
    return " ".join(notice.message for notice in results.findings.notices if notice.level == "attention")


if __name__ == "__main__":
    for name, trial in TRIALS.items():
        trial().to_csv(Path(sys.argv[1], f"{name}.csv"), index=False)
