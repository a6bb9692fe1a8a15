"""Random values that fit each column's sketch."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.commands.simulate.sketch import Sketch
from sap_pipeline.plan.design import DAYS
from sap_pipeline.reading.cells import YES_NO, as_date
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.trial.trial import Column, Trial

FIRST_DAY = as_date("2030-01-07")
_CHANGE, _EFFECT = 0.8, 0.3  # in SDs by the last visit: everyone's improvement, and the treated arms' beyond it
_OCCASION = 0.5  # the SD of a trait from one occasion to the next
_WIDE = 1000  # a range this wide bounds what is credible, as for a cost; it is not the span of a scale
_DROPOUT, _SKIPPED, _EVENTS, _RERATED = 0.15, 0.03, 0.15, 0.3  # shares of people or visits


@dataclass(frozen=True)
class _Trait:
    """A severity with an SD near 1."""

    level: Floats  # (n, 1) before treatment, without noise
    course: Floats  # (n, T)


@dataclass(frozen=True)
class Cohort:
    """The people, and what all of a person's columns have in common."""

    trial: Trial  # without columns
    seen: Bools  # (n, T) the visits that took place
    dates: Floats  # (n, T) of the planned visits
    start: Floats  # (n, 1) the date of time zero

    @classmethod
    def of(cls, trial: Trial, rng: np.random.Generator) -> "Cohort":
        design, shape = trial.plan.design, (trial.size, len(trial.visits))
        later = np.isin(trial.visits, design.follow_up)
        gone = np.logical_or.accumulate((rng.random(shape) < _DROPOUT / max(later.sum(), 1)) & later, axis=1)
        start = FIRST_DAY + rng.integers(0, 365, (trial.size, 1))
        dates = start + np.round(trial.times * DAYS[design.time_unit or "weeks"])
        return cls(trial, ~gone & ~((rng.random(shape) < _SKIPPED) & later), dates, start)

    def columns(
        self, sketches: Mapping[str, Sketch], names: Iterable[str], rng: np.random.Generator
    ) -> dict[str, Column]:
        """Fresh values of these columns. Those of one trait, such as a scale's items, go together."""
        traits: dict[str, _Trait] = {}
        columns = {}
        for name in names:
            sketch = sketches[name]
            if (trait := sketch.trait or name) not in traits:
                traits[trait] = self._trait(rng, improves=bool(sketch.trait))
            columns[name] = self._column(name, sketch, self._severity(sketch, traits[trait], rng), rng)
        for name, column in columns.items():
            if (first := columns.get(sketches[name].copies)) and first.values.shape == column.values.shape:
                agreed = np.where(rng.random(column.values.shape) < 0.8, first.values, column.values)
                values = np.where(rng.random(agreed.shape) < _RERATED, agreed, np.nan)
                columns[name] = replace(first, values=values)
        return columns

    def _trait(self, rng: np.random.Generator, improves: bool) -> _Trait:
        """A cluster's level, a person's level and slope, and noise."""
        trial, design = self.trial, self.trial.plan.design
        later = np.isin(trial.visits, design.follow_up)
        progress = np.sqrt(np.cumsum(later) / max(later.sum(), 1))
        treated = np.array(trial.arms)[trial.arm] != design.control
        level, slope = rng.normal(0, 0.7, trial.size), rng.normal(0, 0.5, trial.size)
        if improves:
            level, slope = level + _CHANGE / 2, slope - _CHANGE - _EFFECT * treated
        if trial.cluster is not None and improves:
            shared = rng.normal(0, 0.25, (2, trial.cluster.max() + 1))[:, trial.cluster] * (trial.cluster >= 0)
            level, slope = level + shared[0], slope + shared[1]
        noise = rng.normal(0, _OCCASION, self.seen.shape)
        return _Trait(level[:, None], level[:, None] + slope[:, None] * progress + noise)

    def _severity(self, sketch: Sketch, trait: _Trait, rng: np.random.Generator) -> Floats:
        """(n, T), or (n, 1) for a baseline column in a design whose first visit is already after treatment."""
        if sketch.at_baseline and not self.trial.plan.design.baseline:
            return trait.level + rng.normal(0, _OCCASION, trait.level.shape)
        return trait.course

    def _column(self, name: str, sketch: Sketch, trait: Floats, rng: np.random.Generator) -> Column:
        trial, by_visit = self.trial, sketch.by_visit and not sketch.per_person
        latent = sketch.worse * (trait + rng.normal(0, sketch.noise, trait.shape)) / np.hypot(1, sketch.noise)
        values, levels = self._values(name, sketch, latent if by_visit else latent[:, :1], rng)
        if by_visit and sketch.kind != "attendance":
            planned = np.isin(trial.visits, list(sketch.visits or trial.visits))
            values = np.where(self.seen & planned, values, np.nan)
        if sketch.sparse and not sketch.trait:
            values = np.where(rng.random(values.shape) < 0.5, values, np.nan)
        return Column(
            values[None].astype(float), levels, sketch.kind.endswith("date"), "visit" if by_visit else "person"
        )

    def _values(
        self, name: str, sketch: Sketch, latent: Floats, rng: np.random.Generator
    ) -> tuple[Floats, tuple[str, ...] | None]:
        trial, shape = self.trial, latent.shape
        later = trial.index(trial.plan.design.follow_up or trial.visits)
        onset = np.where(rng.random((trial.size, 1)) < _EVENTS, rng.choice(later, (trial.size, 1)), np.nan)
        match sketch.kind:
            case "category":
                labels = _labels(name, sketch)
                return rng.integers(0, len(labels), shape).astype(float), labels
            case "event_visit":
                return onset, trial.visits
            case "event_date":
                due = np.take_along_axis(self.dates, np.nan_to_num(onset).astype(int), axis=1)
                return np.where(np.isnan(onset), np.nan, due), None
            case "visit_date" | "start_date":
                return np.broadcast_to(self.dates if sketch.kind == "visit_date" else self.start, shape), None
            case "actual_time":
                slack = np.diff(trial.times).min() / 4 if len(trial.visits) > 1 else 1.0
                late = rng.uniform(-slack, slack, shape) * np.isin(trial.visits, trial.plan.design.follow_up)
                return trial.times + late.round(int(2 - np.floor(np.log10(slack)))), None
            case "date":
                centre = as_date(sketch.labels[0]) if sketch.labels else FIRST_DAY
                return np.nan_to_num(centre, nan=FIRST_DAY) + rng.integers(-180, 180, shape), None
            case "elapsed" | "elapsed_date":
                return self._elapsed(sketch, rng), None
            case "attendance":
                keen = rng.choice([0, 0.5, 0.92], (trial.size, 1), p=[0.04, 0.12, 0.84])
                return (rng.random(shape) < keen).astype(float), None
            case "exposure":
                return rng.uniform(0.75, 1.25, shape).round(2), None
            case "binary":
                return (latent + rng.normal(0, 1, shape) > 0.3).astype(float), None
        return _numbers(sketch, latent, rng), tuple(sketch.labels) or None

    def _elapsed(self, sketch: Sketch, rng: np.random.Generator) -> Floats:
        """(n, 1): a time since time zero, or its date, for some of the people. Early ones are the more common."""
        shape, unit = self.start.shape, DAYS[self.trial.plan.design.time_unit or "days"]
        low, high = sketch.low or 0.0, sketch.high or 1.0
        time = np.where(rng.random(shape) < sketch.share, low + (high - low) * rng.beta(1, 1.5, shape), np.nan)
        if sketch.kind == "elapsed_date":
            return np.asarray(self.start + np.ceil(time * unit))
        return time.round(int(2 - np.floor(np.log10(high))))


def _labels(name: str, sketch: Sketch) -> tuple[str, ...]:
    """One label alone would split nobody, so it gets a companion."""
    if len(sketch.labels) == 1:
        opposite = {1.0: "No", 0.0: "Yes"}.get(YES_NO.get(sketch.labels[0].casefold(), -1), f"Not {sketch.labels[0]}")
        return sketch.labels[0], opposite
    if sketch.marks and not sketch.labels:
        return tuple(f"{mark:g}" for mark in sorted({*sketch.marks, max(sketch.marks) + 1}))
    return tuple(sketch.labels) or tuple(f"{name} {letter}" for letter in "ABC")


def _numbers(sketch: Sketch, latent: Floats, rng: np.random.Generator) -> Floats:
    small = sketch.kind == "number" and not sketch.positive and not any(sketch.marks)
    if sketch.kind == "count" or small:
        low = np.ceil(max(sketch.low or 0, 0))
        high = np.inf if sketch.high is None else np.floor(sketch.high)
        mean = min(max([2.5, *(mark - low for mark in sketch.marks)]), (high - low) / 4)
        return np.asarray(np.minimum(low + rng.poisson(mean * np.exp(0.35 * latent)), high))
    low, high = _limits(sketch)
    logit = latent * (1.3 if sketch.noise > 0.5 else 0.7)
    if low >= 0 and high - low >= _WIDE and not sketch.marks:
        logit = logit - 3  # skewed to the right, with a median near a twentieth of the range
    share = 1 / (1 + np.exp(-logit))
    whole = sketch.whole or (high - low >= 10 and all(float(x).is_integer() for x in (low, high, *sketch.marks)))
    if whole and np.floor(high) > np.ceil(low):
        low, high = np.ceil(low), np.floor(high)
        return np.asarray(np.minimum(low + np.floor(share * (high - low + 1)), high))
    decimals = int(2 - np.floor(np.log10(high - low))) if high > low else 2
    return np.asarray(np.clip((low + share * (high - low)).round(decimals), low, high))


def _limits(sketch: Sketch) -> tuple[float, float]:
    """The sketch's range, completed so that it reaches well beyond each number that the plan compares it with."""
    marks = [mark for mark in sketch.marks if mark not in (sketch.low, sketch.high)]
    if marks and any(marks):
        reach = max(max(marks) - min(marks), *(0.8 * abs(mark) for mark in marks))
        low, high = min(marks) - reach, max(marks) + reach
        low = max(low, 0.1 * min(marks)) if min(marks) >= 0 else low
        if all(float(mark).is_integer() for mark in marks):
            low, high = np.floor(low), np.ceil(high)
    else:
        low, high = (1, 50) if sketch.trait else (1, 20)
    if sketch.low is not None:
        low, high = sketch.low, high if marks and high > sketch.low else sketch.low + max(3 * abs(sketch.low), high)
    if sketch.high is not None:
        low, high = low if low < sketch.high or sketch.low is not None else sketch.high - (high - low), sketch.high
    return float(low), float(high)
