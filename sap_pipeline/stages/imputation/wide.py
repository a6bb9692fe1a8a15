"""The trial as one row for each participant, with a variable for each measure and visit, and back again."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sap_pipeline.plan.design import ONE_ASSESSMENT
from sap_pipeline.plan.outcomes.types import BINARY, CONTINUOUS, NOMINAL, OutcomeType
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.stats.survival.curves import nelson_aalen
from sap_pipeline.stats.survival.life_table import COMPETING, EVENT
from sap_pipeline.trial.trial import Trial


@dataclass(frozen=True)
class Variable:
    name: str
    home: Literal["outcomes", "baselines", "columns", "event_times"]  # the field of `Trial` that holds it
    visit: str | None
    kind: OutcomeType
    values: Floats  # (n,), NaN where missing or set aside by the estimand
    needed: Bools  # (n,) the missing values that an analysis would read
    levels: tuple[str, ...] | None = None
    part: str = ""  # of a time to an event, which stands in the equations as several complete variables

    @property
    def named_visit(self) -> str | None:
        return None if self.visit == ONE_ASSESSMENT else self.visit

    def __str__(self) -> str:
        if self.part:
            return f"{self.part} of {self.name}"
        if self.home == "baselines":
            return f"{self.name} at baseline"
        return f"{self.name} at {self.visit}" if self.named_visit else self.name


def variables_of(trial: Trial, names: Iterable[str]) -> list[Variable]:
    """Composite failure values count as missing, so that they inform no model, but they are not needed."""
    return [variable for name in names for variable in (_outcome if name in trial.outcomes else _column)(trial, name)]


def event_time_predictors(trial: Trial, names: Iterable[str]) -> Iterator[Variable]:
    """For each kind of event, its indicator and Nelson-Aalen hazard (White and Royston 2009).

    With them, imputed covariates keep their bearing on the hazard. An unknown time says as little as censoring at zero.
    """
    for name in (name for name in names if name in trial.event_times):
        times, nobody = trial.event_times[name], np.zeros(trial.size, bool)
        for words, ending in (("event", EVENT), ("competing event", COMPETING)):
            if (happened := 1.0 * (times.status[0] == ending)).any():
                hazard = nelson_aalen(np.nan_to_num(times.time[0]), happened)
                yield Variable(name, "event_times", None, BINARY, happened, nobody, part=f"the {words}")
                yield Variable(name, "event_times", None, CONTINUOUS, hazard, nobody, part=f"the hazard of the {words}")


def _outcome(trial: Trial, name: str) -> Iterator[Variable]:
    column, kind, estimand = trial.outcomes[name], trial.plan.outcomes[name].kind, trial.estimand
    if name in trial.baselines:
        own = trial.baselines[name][0]
        yield Variable(name, "baselines", None, kind, own, np.isnan(own), column.levels)
    values, needed = column.values[0], np.isnan(column.values[0])
    if estimand is not None:
        values, needed = np.where(estimand.removed, np.nan, values), needed & ~estimand.ended
    for visit in trial.plan.visits_of(name):
        at = trial.visits.index(visit)
        yield Variable(name, "outcomes", visit, kind, values[:, at], needed[:, at], column.levels)


def _column(trial: Trial, name: str) -> Iterator[Variable]:
    column, estimand = trial.columns[name], trial.estimand
    values = column.values[0]
    distinct = np.unique(values[~np.isnan(values)])
    kind: OutcomeType = CONTINUOUS if column.levels is None else NOMINAL
    if len(distinct) <= 2 and (column.levels is not None or set(distinct) <= {0, 1}):
        kind = BINARY
    if not column.by_visit:
        yield Variable(name, "columns", None, kind, values[:, 0], np.isnan(values[:, 0]), column.levels)
        return
    kept = values if estimand is None else np.where(estimand.removed, np.nan, values)
    needed = np.isnan(kept) if estimand is None else np.isnan(kept) & ~estimand.ended & ~_after_failure(trial, values)
    for at in np.flatnonzero(~np.isnan(values).all(axis=0)):
        yield Variable(name, "columns", trial.visits[at], kind, kept[:, at], needed[:, at], column.levels)


def _after_failure(trial: Trial, values: Floats) -> Bools:
    """Which values (n, T) follow a composite event: failure values, exposures and covariates. All stay as they are."""
    return ~np.isnan(values) & (trial.estimand is not None and trial.estimand.replaced)


def filled(trial: Trial, variables: Sequence[Variable], values: Floats) -> Trial:
    """The trial with the variables' values (m, V, n). Complete covariates stay shared between the data sets."""
    count, baselines = len(values), dict(trial.baselines)
    homes = {"outcomes": dict(trial.outcomes), "columns": dict(trial.columns)}
    grown = set()
    varying = [index for index, each in enumerate(variables) if each.home == "outcomes" or np.isnan(each.values).any()]
    # With nothing to impute there are still m data sets to pool, so one variable carries their number.
    for index in varying or [0]:
        variable = variables[index]
        if variable.home == "baselines":
            baselines[variable.name] = values[:, index].copy()
            continue
        home, name = homes[variable.home], variable.name
        if (variable.home, name) not in grown:
            home[name] = replace(home[name], values=home[name].values.repeat(count, axis=0))
            grown.add((variable.home, name))
        at = trial.visits.index(variable.visit) if variable.visit else 0
        home[name].values[:, :, at] = values[:, index]
        if variable.visit:
            before = (trial.outcomes if variable.home == "outcomes" else trial.columns)[name].values[0]
            known = _after_failure(trial, before)[:, at]
            home[name].values[:, known, at] = before[known, at]
    return replace(trial, outcomes=homes["outcomes"], columns=homes["columns"], baselines=baselines)


def indispensable(trial: Trial, variable: Variable) -> Bools:
    """The needed values, less those at a baseline visit of people who have a baseline in `trial` all the same."""
    if variable.home == "outcomes" and variable.visit in trial.plan.design.baseline:
        return np.asarray(variable.needed & np.isnan(trial.baseline(variable.name)[0]))
    return variable.needed


def values_of(trial: Trial, variable: Variable) -> Floats:
    """A variable's values (R or 1, n) in an imputed trial."""
    if variable.home == "baselines":
        return trial.baselines[variable.name]
    column = (trial.outcomes if variable.home == "outcomes" else trial.columns)[variable.name]
    return column.values[:, :, trial.visits.index(variable.visit) if variable.visit else 0]
