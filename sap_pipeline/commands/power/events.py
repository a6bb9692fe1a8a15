"""Intercurrent events in simulated trials. Shapes: R trials, n people, T occasions, A arms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sap_pipeline.commands.power.distributions import by_arm
from sap_pipeline.plan.power.truth import EventTruth
from sap_pipeline.stats.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Occurrences:
    """One event, in all the trials."""

    truth: EventTruth
    onset: Floats  # (R, n) time since baseline; infinite for someone without it
    lost: Bools  # (R, n) who would give no data after it

    @property
    def last_seen(self) -> Floats:
        """(R, n): when it ends someone's data, or infinity."""
        return np.where(self.lost, self.onset, np.inf)


def draw_events(
    event: EventTruth, arms: tuple[str, ...], arm: Ints, replicates: int, horizon: float, rng: np.random.Generator
) -> Occurrences:
    """At the constant hazard that gives each arm its `risk` by `horizon`. If that is zero, events are at once."""
    shape = (replicates, len(arm))
    reached = waiting_times(by_arm(event.risk, arms)[arm], shape, rng)
    onset = reached * horizon if horizon else np.where(reached <= 1, 0.0, np.inf)
    return Occurrences(event, onset, rng.random(shape) < event.lost)


def waiting_times(chance: Floats, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
    """Exponential times (R, n), each below 1 with its `chance` (n,)."""
    hazard = -np.log1p(-chance)
    return np.asarray(np.divide(rng.standard_exponential(shape), hazard, np.full(shape, np.inf), where=hazard > 0))


def chance_by(event: EventTruth, arms: tuple[str, ...], times: Floats, horizon: float) -> Floats:
    """(A, T): the chance of having had it by these times since baseline, as `draw_events` draws it."""
    elapsed = times.clip(min=0) / horizon if horizon else times >= 0
    return np.asarray(1 - (1 - by_arm(event.risk, arms)[:, None]) ** elapsed)


def after_events(own: Floats, control: Floats, events: Iterable[EventTruth], had: Sequence[Bools]) -> Floats:
    """Latent means, from those of a person's `own` arm and of `control`. All arrays broadcast.

    `had` says where each event has occurred. Shares of the effect that is kept multiply, and shifts add up.
    """
    kept, shift = np.ones(()), np.zeros(())
    for event, after in zip(events, had, strict=True):
        kept, shift = kept * np.where(after, event.effect_kept, 1), shift + event.shift * after
    return np.asarray(own + (kept - 1) * (own - control) + shift)
