"""The tables of counts that `proportions` compares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sap_pipeline.methods.proportions.keys import Proportions
from sap_pipeline.modelling.fit import GivenItems, Task
from sap_pipeline.modelling.frames.frame import build_frame
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.plan.analyses.contrasts import Contrast
from sap_pipeline.plan.language.formulas import Factor, Formula
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.stats.risks.tables import TwoByTwo
from sap_pipeline.trial.trial import Column, Trial


@dataclass(frozen=True)
class Counts:
    """People by arm, visit, group and category. The groups are the strata or subgroups; without any there is one."""

    counts: Floats  # (R or 1, arms, visits, groups, categories)
    arms: list[str]
    groups: tuple[str, ...]
    categories: dict[int, GivenItems]  # those to report, by position
    group: Floats  # (R or 1, n, visits) that of each value which is counted, and NaN elsewhere
    gaps: dict[str, Bools]  # where each column that makes the groups is missing

    @property
    def used(self) -> Bools:
        return ~np.isnan(self.group)

    def two_by_two(self, contrast: Contrast, visit: int) -> TwoByTwo:
        """(R or 1, groups), for a binary outcome and a contrast of one arm with another."""
        own, other = (self.counts[:, self.arms.index(arm), visit] for arm in contrast.pair)
        return TwoByTwo(own[..., 1], own.sum(axis=2), other[..., 1], other.sum(axis=2))


def counts_of(task: Task[Proportions], trial: Trial) -> Counts:
    visits, arms = task.reported_visits, present_arms(trial)
    values = trial.outcomes[task.outcome].values[:, :, trial.index(visits)]
    names = (task.subgroup,) if task.subgroup else task.spec.strata
    terms = (frozenset(), *(frozenset({Factor(name, "category")}) for name in names))
    variables = build_frame(trial, task.outcome, Formula(terms, ""), visits).variables
    columns = {factor.variable: column for factor, column in variables.items()}
    group, labels = _crossed(list(columns.values()), values)
    codes, categories = _categories(task, trial, values)
    members = trial.weights[:, None] * trial.membership[list(arms.values())]
    counts = [[members @ ((values == code) & (group == own)) for code in codes] for own in range(len(labels))]
    gaps = {name: np.isnan(column.values[0]) for name, column in columns.items()}
    return Counts(np.moveaxis(np.array(counts), (0, 1), (3, 4)), list(arms), labels, categories, group, gaps)


def _crossed(columns: Sequence[Column], values: Floats) -> tuple[Floats, tuple[str, ...]]:
    """The group of each value, and the label of each combination of the columns' levels that some value has."""
    group, labels = np.where(np.isnan(values), np.nan, 0.0), list[tuple[str, ...]]([()])
    for column in columns:
        levels = column.levels or ()
        crossed = group * len(levels) + column.values
        present = np.unique(crossed[~np.isnan(crossed)]).astype(int)
        labels = [(*labels[code // len(levels)], levels[code % len(levels)]) for code in present]
        group = np.where(np.isnan(crossed), np.nan, np.searchsorted(present, crossed))
    return group, tuple(", ".join(label) for label in labels) or ("",)


def _categories(task: Task[Proportions], trial: Trial, values: Floats) -> tuple[list[float], dict[int, GivenItems]]:
    """Each category's value, and those to report."""
    outcome, levels = task.plan.outcomes[task.outcome], trial.outcomes[task.outcome].levels
    if outcome.kind is BINARY:
        return [0.0, 1.0], {1: ()}
    if levels is not None:
        codes = {label: float(code) for code, label in enumerate(levels)}
    else:
        codes = outcome.level_values or {f"{value:zg}": value for value in np.unique(values[~np.isnan(values)])}
    return list(codes.values()), {position: (("category", label),) for position, label in enumerate(codes)}
