"""A predictor in chained equations is a product of parts, each computed from the chains' current values."""

from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from sap_pipeline.modelling.frames.design_matrix import basis_of
from sap_pipeline.plan.analyses.needs import computed_from
from sap_pipeline.plan.language.formulas import Factor
from sap_pipeline.stages.imputation.wide import Variable, filled
from sap_pipeline.stats.arrays import Bools, Floats, available_mean
from sap_pipeline.stats.imputation.chains import Feature
from sap_pipeline.trial.scoring import rescore
from sap_pipeline.trial.trial import Column, Trial


@dataclass(frozen=True)
class Part:
    """The mean of some variables or of their logarithms, as a number, a curve or categories."""

    label: str
    rows: tuple[int, ...]
    factor: Factor
    categories: tuple[float, ...] | None = None
    log_offset: float | None = None
    centre: float = 0.0  # of a polynomial

    def value(self, values: Floats) -> Floats:
        """(m, n), from all variables (m, V, n)."""
        own = values[:, list(self.rows)]
        if self.log_offset is not None:
            own = np.log(own + self.log_offset)
        return own[:, 0] if len(self.rows) == 1 else available_mean(own, axis=1)

    def columns(self, values: Floats) -> Floats:
        own = self.value(values)
        if self.categories is not None:
            return np.where(np.isnan(own)[:, None], np.nan, own[:, None] == np.array(self.categories[1:])[:, None])
        return basis_of(self.factor, Column(own - self.centre)).mT

    def among(self, people: Bools) -> "Part":
        """For values that hold only these people."""
        return self


@dataclass(frozen=True)
class Rate(Part):
    """Its first row, a count, over its second, the exposure."""

    def value(self, values: Floats) -> Floats:
        count, exposure = (values[:, row] for row in self.rows)
        return count / np.where(exposure > 0, exposure, np.nan)


@dataclass(frozen=True, kw_only=True)
class Derived(Part):
    """A derived outcome, computed again whenever an input is drawn: passive imputation (van Buuren 2018, 6.4)."""

    visit: str | None  # None for its baseline
    trial: Trial = field(compare=False)
    inputs: tuple[tuple[Variable, int], ...] = field(compare=False)  # each with its row

    def value(self, values: Floats) -> Floats:
        name, trial = self.factor.variable, self.trial
        variables, rows = zip(*self.inputs, strict=True)
        needed = {key: trial.outcomes[key] for key in computed_from(trial.plan, [name]) if key in trial.outcomes}
        computed = frozenset(needed) - {variable.name for variable in variables}
        trial = filled(replace(trial, outcomes=needed), variables, values[:, list(rows)])
        trial = rescore(replace(trial, observed=self.trial, follow_inputs=computed))
        by_visit = trial.outcomes[name].values
        own = trial.baseline(name) if self.visit is None else by_visit[:, :, trial.visits.index(self.visit)]
        return np.broadcast_to(own, (len(values), trial.size))

    def among(self, people: Bools) -> "Derived":
        return self if people.all() else replace(self, trial=self.trial.select(people))

    def with_rows(self, values: Floats) -> "Derived":
        """With the rows of `values` (V, n) on which it rests: those without which some value changes."""
        first_known = values[np.arange(len(values)), np.argmax(~np.isnan(values), axis=1)]
        complete = np.where(np.isnan(values), first_known[:, None], values)
        candidates = list(dict.fromkeys(row for _, row in self.inputs))
        probes = np.repeat(complete[None], len(candidates) + 1, axis=0)
        probes[np.arange(len(candidates)), candidates] = np.nan
        *without, whole = self.value(probes)
        changed = (not np.array_equal(each, whole, equal_nan=True) for each in without)
        return replace(self, rows=tuple(row for row, rests in zip(candidates, changed, strict=True) if rests))


@dataclass(frozen=True)
class Predictor:
    parts: tuple[Part, ...]

    def __str__(self) -> str:
        return " × ".join(part.label for part in self.parts)

    def __call__(self, values: Floats) -> Floats:
        def cross(left: Floats, right: Floats) -> Floats:
            return (left[:, :, None] * right[:, None]).reshape(len(values), -1, values.shape[2])

        return reduce(cross, (part.columns(values) for part in self.parts))

    @property
    def sources(self) -> tuple[int, ...]:
        return tuple({row for part in self.parts for row in part.rows})

    def feature(self, people: Bools) -> Feature:
        return Feature(self.sources, Predictor(tuple(part.among(people) for part in self.parts)))


def categories_of(values: Floats) -> tuple[float, ...]:
    return tuple(np.unique(values[~np.isnan(values)]))
