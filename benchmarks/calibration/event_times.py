"""Times to an event for a simulated trial: exponential in each arm, with censoring that is spread evenly."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from sap_pipeline.stats.arrays import Floats
from sap_pipeline.trial.trial import Column, EventTimes, Trial

HAZARD, LOG_HAZARD_RATIO = 0.1, -0.6  # of control and the sham, and the active arm's
HORIZON, FOLLOW_UP = 12.0, (4.0, 24.0)
OUTCOME = {"type": "time_to_event", "time": "time", "event": "status == 1"}


def restricted_mean(hazard: float) -> float:
    return float(-np.expm1(-hazard * HORIZON) / hazard)


def from_baseline(trial: Trial, rng: np.random.Generator) -> Trial:
    """The baseline value, whose SD is 1, sets each time's quantile. Clusters then leave each arm's hazard as it is."""
    baseline = trial.baseline("y")[0]
    return _followed(trial, -np.log(ndtr(baseline - 1)), rng)


def with_missing_covariate(trial: Trial, rng: np.random.Generator) -> Trial:
    """`x` has a log hazard ratio of 0.7. It is missing for 40% of those with the event, and 15% of the others."""
    x = rng.normal(size=trial.size)
    trial = _followed(trial, rng.exponential(np.exp(-0.7 * x)), rng)
    missing = rng.random(trial.size) < np.where(trial.event_times["t"].status[0], 0.4, 0.15)
    return replace(trial, columns={"x": Column.of_person(np.where(missing, np.nan, x))})


def _followed(trial: Trial, cumulative_hazard: Floats, rng: np.random.Generator) -> Trial:
    active = trial.arm == trial.arms.index("active")
    event, end = cumulative_hazard / (HAZARD * np.exp(LOG_HAZARD_RATIO * active)), rng.uniform(*FOLLOW_UP, trial.size)
    times = EventTimes(np.minimum(event, end)[None], 1.0 * (event <= end)[None])
    return replace(trial, event_times={"t": times}).with_outcome(
        "t", np.full((1, trial.size, len(trial.visits)), np.nan)
    )
