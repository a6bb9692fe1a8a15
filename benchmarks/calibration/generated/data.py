"""A trial's design, and simulated data with a column for all that a generated plan may read."""

from dataclasses import dataclass
from random import Random
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import expit

Keys = dict[str, Any]

ARMS = ("usual", "new", "another", "both")  # control first, and not in the order of the alphabet
SCHEDULES = ({}, {"pre": 0, "post": 12}, {"pre": 0, "mid": 4, "post": 12}, {"pre": 0, "early": 2, "mid": 6, "post": 12})
MEASURES = ("score", "level", "well", "grade", "regrade", "episodes", "q1", "q2", "q3", "q4", "cost", "utility")
CLUSTERS_IN_ARM = 6


@dataclass(frozen=True)
class Design:
    people: int
    arms: tuple[str, ...]  # four make a factorial trial
    visits: dict[str, int]  # none in a trial with one assessment
    clusters: Literal["randomised", "therapists", "sites"] | None
    gaps_at_baseline: bool  # a few people lack their age or their first values
    uneven_dropout: bool = False  # more of the treated leave
    uneven_exposure: bool = False  # their counts run for half as long after baseline

    @classmethod
    def drawn(cls, random: Random) -> "Design":
        arms = ARMS[: random.choice([2, 2, 2, 3, 3, 4])]
        clusters = random.choice([None, None, None, "randomised", "therapists", "sites"])
        people = random.randint(30, 40) + 12 * len(arms)
        return cls(people, arms, random.choice(SCHEDULES), clusters, gaps_at_baseline=random.random() < 0.3)

    @property
    def follow_up(self) -> list[str]:
        return list(self.visits)[1:]

    def keys(self) -> Keys:
        """The plan's `design` section."""
        keys: Keys = {"participant": "id", "arm": "arm", "control": self.arms[0], "arms": list(self.arms)}
        keys["time_unit"] = "weeks"
        if self.visits:
            keys |= {"visit": "visit", "visits": self.visits, "baseline": "pre"}
        if self.clusters:
            keys["cluster"] = "group"
        if self.clusters == "therapists":
            keys["clustered_arms"] = list(self.arms[1:])
        if len(self.arms) == 4:
            keys["factors"] = {"diet": ["new", "both"], "gym": ["another", "both"]}
        return keys


def simulated(design: Design, seed: int, effect: float = 0.5, complete: bool = False) -> pd.DataFrame:
    """A row for each person and visit, or for each person in a trial with one assessment.

    Every measure follows one latent illness, which treatment lowers by `effect` SDs. People drop out by their last
    value, so data are missing at random. With no effect the arms differ only in their clusters and `sessions`.
    """
    rng, times = np.random.default_rng(seed), np.array(list(design.visits.values()) or [0, 12])
    size, shape = design.people, (design.people, len(times))
    arm, group = _allocated(design, rng)
    treated, age, male = arm > 0, rng.integers(20, 70, size), rng.random(size) < 0.5
    shared = np.where(group >= 0, rng.normal(0, 0.3, size)[group], 0)
    person = rng.normal(0, 0.7, size) + shared + 0.01 * (age - 45) + 0.2 * male
    illness = person[:, None] + rng.normal(0, 0.6, shape) - (0.3 + effect * treated[:, None]) * times / times[-1]

    days = rng.integers(5, 15, shape).astype(float)
    days[treated & design.uneven_exposure, 1:] /= 2
    measures, gaps = _measures(illness, days, rng), 0.03 if design.gaps_at_baseline and not complete else 0
    if not complete:
        log_odds = illness[:, :-1] - 2.3 + design.uneven_dropout * treated[:, None]
        leaving = rng.random(log_odds.shape) < expit(log_odds)
        missed = np.logical_or.accumulate(leaving, axis=1) | (rng.random(leaving.shape) < 0.03)
        missed = np.column_stack([rng.random(size) < gaps, missed])
        measures |= {name: np.where(missed, np.nan, measures[name]) for name in MEASURES}
    people = {
        "id": [f"P{number:03}" for number in range(size)],
        "arm": np.array(design.arms)[arm],
        "group": [f"G{number}" if number >= 0 else None for number in group],
        "age": np.where(rng.random(size) < gaps, np.nan, age),
        "sex": np.where(male, "M", "F"),
        "region": rng.choice(["north", "east", "west"], size),
        "sessions": np.where(treated, rng.integers(1, 12, size), 0),
        "eligible": 1 * (rng.random(size) < 0.85),
        "never": np.full(size, np.nan),
        **_time_to_relapse(person - effect * treated, rng),
        "stop_time": _onset(person, rng),
        "rescue_time": _onset(person, rng),
    }
    if not design.visits:
        baselines = {f"{name}_0": values[:, 0] for name, values in measures.items()}
        return pd.DataFrame(people | baselines | {name: values[:, 1] for name, values in measures.items()})
    table = pd.DataFrame({name: np.repeat(values, len(times)) for name, values in people.items()})
    table = table.assign(visit=list(design.visits) * size, **{name: each.ravel() for name, each in measures.items()})
    for event in ("stop", "rescue"):
        after = table[f"{event}_time"] <= table.visit.map(design.visits)
        table[f"{event}_flag"] = 1 * after
        table[f"{event}_visit"] = table.visit.where(after).groupby(table.id).transform("first")
    return table


def records_of(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each adverse event: one for each visit at which an item has its worst answer."""
    items = table.melt("id", ["q2", "q3", "q4"], "term").query("value == 3")
    return items[["id", "term"]].assign(serious=1 * (items.term == "q4")).reset_index(drop=True)


def _allocated(design: Design, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each person's arm and cluster, which is -1 for those in none."""
    arms, place = len(design.arms), rng.permutation(design.people)
    arm, group = place % arms, place % (CLUSTERS_IN_ARM * arms)
    if design.clusters == "sites":
        return arm, place // arms % CLUSTERS_IN_ARM
    alone = {"randomised": False, "therapists": arm == 0, None: True}[design.clusters]
    return arm, np.where(alone, -1, group)


def _measures(illness: np.ndarray, days: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    def noisy(sd: float) -> np.ndarray:
        return illness + rng.normal(0, sd, illness.shape)

    return {
        "score": (30 + 5 * illness).round(3),
        "level": np.exp(2 + 0.5 * noisy(0.5)).round(3),
        "well": 1.0 * (noisy(1) < -0.2),
        "grade": 1.0 + np.digitize(noisy(0.8), [-1, -0.2, 0.6]),
        "regrade": 1.0 + np.digitize(noisy(0.8), [-1, -0.2, 0.6]),
        "episodes": 1.0 * rng.poisson(0.3 * days * np.exp(0.4 * illness)),
        "days": days,
        **{f"q{item}": 1.0 * np.digitize(noisy(0.7), [-1, 0, 1]) for item in range(1, 5)},
        "cost": np.exp(6 + 0.4 * noisy(1)).round(2),
        "utility": expit(1 - noisy(0.5)).round(4),
    }


def _time_to_relapse(risk: np.ndarray, rng: np.random.Generator) -> Keys:
    """Status 0 is censored, 1 a relapse and 2 a competing event. Rounding makes ties."""
    size = len(risk)
    times = [rng.uniform(6, 20, size), rng.exponential(12 * np.exp(-0.6 * risk)), rng.exponential(50, size)]
    return {"weeks": np.min(times, axis=0).round(1) + 0.1, "status": np.argmin(times, axis=0)}


def _onset(risk: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """When an intercurrent event occurs, for those who have it. It ties with no visit and no relapse."""
    return np.where(rng.random(len(risk)) < expit(risk - 2), rng.uniform(0.5, 11.5, len(risk)).round(1) + 0.05, np.nan)
