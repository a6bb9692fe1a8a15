"""Simulated trials with several arms or therapists. `python -m tests.comparison_trials FOLDER` writes them for R."""

import sys
from pathlib import Path

import numpy as np

from tests.support import VISITS, simulated_trial

ARMS = ["control", "diet", "gym", "both"]
FACTORIAL = {"arms": ARMS, "factors": {"diet": ["diet", "both"], "gym": ["gym", "both"]}}
THERAPISTS = {"cluster": "group", "clustered_arms": "active"}
OUTCOMES = {
    "y": {"better": "lower"},
    "ill": {"type": "binary", "better": "lower"},
    "grade": {"type": "ordinal", "better": "lower"},
}


def _with_more_columns(table, seed):
    rng = np.random.default_rng(seed)
    late = rng.uniform(-1.5, 1.5, len(table)).round(1) * (table.visit != "pre")
    noisy = table.y + rng.normal(0, 4, len(table))
    return table.assign(
        week=table.visit.map(VISITS) + late,
        ill=(noisy > 25).astype(float).where(table.y.notna()),
        grade=(noisy // 6).clip(3, 6),
    )


def factorial():
    """Four arms of unequal size."""
    return _with_more_columns(simulated_trial(102, seed=4, arms=ARMS), 5)


def therapists():
    """Six therapists in the active arm, whose values also vary more. The control arm has none."""
    table, rng = simulated_trial(96, seed=7, group_sd=0), np.random.default_rng(8)
    active, number = table.arm == "active", table.group.str[1:].astype(int)
    table["y"] = (table.y + active * (rng.normal(0, 7, 12)[number] + rng.normal(0, 2.5, len(table)))).round(2)
    return _with_more_columns(table.assign(group=table.group.where(active)), 9)


if __name__ == "__main__":
    for trial in (factorial, therapists):
        trial().to_csv(Path(sys.argv[1], f"{trial.__name__}.csv"), index=False)
