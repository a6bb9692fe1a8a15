"""A simulated trial with clusters and non-adherence. `python -m tests.binary_trials FOLDER` writes it for R."""

import json
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import sap_pipeline
from tests.support import row, run_plan, write_plan

ARMS = ("control", "low", "high")
VISITS = {"w2": 2, "w4": 4, "w8": 8, "w12": 12}
DESIGN = {"arms": ARMS, "cluster": "group", "visits": VISITS, "baseline": []}
OUTCOMES = {
    "event": {"type": "binary", "better": "lower"},
    "score": {"better": "lower"},
    "count": {"type": "count", "better": "lower"},
    "grade": {"type": "ordinal", "range": [1, 4], "better": "lower"},
}


@cache
def _clustered(people):
    """Three arms in 18 groups of unequal size, at four visits, of which some are missed."""
    rng = np.random.default_rng(16)
    group = np.sort(np.r_[np.arange(18), rng.integers(0, 18, people - 18)])
    arm, age, keen = group % 3, rng.normal(50, 10, people).round(), rng.normal(size=people)
    sessions = np.where(arm > 0, np.clip(6 + 3 * keen, 0, 12).round(), 0)
    own = {
        "id": np.arange(people),
        "arm": np.array(ARMS)[arm],
        "group": [f"G{code:02}" for code in group],
        "age": age,
        "sex": rng.choice(["F", "M"], people),
        "site": rng.choice(["A", "B", "C", "D"], people, p=[0.4, 0.3, 0.2, 0.1]),
        "sessions": sessions,
    }
    person = 0.03 * (age - 50) - 0.4 * arm * (sessions >= 5) + 0.7 * keen + rng.normal(0, 0.5, 18)[group]
    latent = person[:, None] - 0.1 * np.arange(4) + rng.normal(0, 0.4, (people, 4)).cumsum(axis=1)
    values = {
        "event": rng.random(latent.shape) < expit(latent - 0.5),
        "score": (20 + 3 * latent + rng.normal(0, 1 + arm[:, None], latent.shape)).round(2),
        "count": rng.poisson(np.exp(1 + latent / 2)),
        "grade": 1 + np.digitize(latent + rng.logistic(size=latent.shape), [-1.5, 0, 1]),
    }
    missed = rng.random(latent.shape) < 0.1
    table = pd.DataFrame({name: np.repeat(column, 4) for name, column in own.items()})
    by_visit = {name: np.where(missed, np.nan, column).ravel() for name, column in values.items()}
    return table.assign(visit=list(VISITS) * people, **by_visit)


def clustered_trial(people=240):
    return _clustered(people).copy()


def run_analysis(folder, analysis, table=None, **sections):
    """One analysis of the clustered trial, named `main`."""
    sections = {"design": DESIGN, "outcomes": OUTCOMES, "analyses": {"main": analysis}} | sections
    return run_plan(folder, clustered_trial() if table is None else table, **sections)


def counted_trial(treated, control):
    """From each arm's (events, people), at the visit `w12`."""
    rows = [
        {"arm": arm, "visit": "w12", "event": int(number < events)}
        for arm, (events, people) in (("high", treated), ("control", control))
        for number in range(people)
    ]
    return pd.DataFrame(rows).rename_axis("id").reset_index()


def run_counts(folder, treated, control, better="higher", sections=(), **keys):
    """`proportions` of a 2 x 2 table, unless the keys name another method."""
    design, outcomes = {"visits": {"w12": 12}, "baseline": []}, {"event": {"type": "binary", "better": better}}
    analysis = {"method": "proportions", "outcome": "event"} | keys
    table = counted_trial(treated, control)
    return run_analysis(folder, analysis, table, design=design, outcomes=outcomes, **dict(sections))


def failure_of(folder, analysis, table):
    """Why that analysis of this table fails."""
    plan = write_plan(folder, table, design=DESIGN, outcomes=OUTCOMES, analyses={"main": analysis})
    return sap_pipeline.run(plan, jobs=1).findings.records[0].failure or ""


def messages(results):
    return " ".join(notice.message for notice in results.findings.notices)


def main_row(results, quantity, arm="high", visit="w12", **fields):
    return row(results, quantity, arm, visit, analysis="main", **fields)


def assert_agrees_with_r(results, name, tolerance=1e-5):
    """With the entry of that name in tests/reference/binary_and_robust.json."""
    entries = json.loads((Path(__file__).parent / "reference/binary_and_robust.json").read_text())[name]
    assert entries
    for entry in entries:
        found = main_row(results, entry.pop("quantity"), entry.pop("arm"), entry.pop("visit"))
        assert {field: getattr(found, field) for field in entry} == pytest.approx(entry, rel=tolerance), found.quantity


if __name__ == "__main__":
    clustered_trial().to_csv(Path(sys.argv[1], "clustered.csv"), index=False)
