"""Simulated times to an event, with accrual and censoring. Shapes: R trials, n people."""

from collections.abc import Sequence

import numpy as np

from sap_pipeline.commands.power.distributions import by_arm, log_ratios
from sap_pipeline.commands.power.events import Occurrences, after_events, waiting_times
from sap_pipeline.plan.power.truth import Truth
from sap_pipeline.stats.arrays import Floats, Ints
from sap_pipeline.stats.survival.life_table import CENSORED, EVENT
from sap_pipeline.trial.trial import EventTimes


def draw_event_times(
    truth: Truth,
    arms: tuple[str, ...],
    arm: Ints,
    frailty: Floats,
    events: Sequence[Occurrences],
    rng: np.random.Generator,
) -> EventTimes:
    """Weibull times with proportional hazards. `frailty` (R, n) is what each person's cluster adds to the log hazard.

    Follow-up ends with the trial, on loss to follow-up, or at an intercurrent event after which no data come.
    """
    assert truth.follow_up is not None
    shape = (len(frailty), len(arm))
    time = _times(truth, log_ratios(truth.hazard_ratio, arms)[arm], frailty, events, rng.standard_exponential(shape))
    end_of_trial = truth.follow_up + truth.accrual * rng.random(shape)
    loss = truth.follow_up * waiting_times(by_arm(truth.loss_to_follow_up, arms)[arm], shape, rng)
    censoring = np.min([end_of_trial, loss, *(event.last_seen for event in events)], axis=0)
    return EventTimes(np.minimum(time, censoring), np.where(time <= censoring, float(EVENT), float(CENSORED)))


def _times(truth: Truth, log_ratio: Floats, frailty: Floats, events: Sequence[Occurrences], limit: Floats) -> Floats:
    """When each person's cumulative hazard reaches their `limit` (R, n). Intercurrent events change its pace.

    The clock is the control arm's cumulative hazard, on which each stretch between two events has a constant hazard.
    """
    assert truth.median_survival is not None
    onsets = [np.log(2) * (event.onset / truth.median_survival) ** truth.weibull_shape for event in events]
    clock, left = np.zeros(limit.shape), limit
    for end in np.sort([*onsets, np.full(limit.shape, np.inf)], axis=0):
        had = [onset <= clock for onset in onsets]
        hazard = np.exp(frailty + after_events(log_ratio, np.zeros(()), (event.truth for event in events), had))
        reached = np.minimum(clock + left / hazard, end)
        clock, left = reached, np.maximum(left - (reached - clock) * hazard, 0)
    return np.asarray(truth.median_survival * (clock / np.log(2)) ** (1 / truth.weibull_shape))
