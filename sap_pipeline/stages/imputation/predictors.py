"""The candidate predictors of chained equations, and which of them the analyses make compulsory."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import permutations

import numpy as np

from sap_pipeline.modelling.design_matrix import basis_of
from sap_pipeline.plan.analyses.imputations import Chained
from sap_pipeline.plan.analyses.needs import sources
from sap_pipeline.plan.language.formulas import Factor, Term
from sap_pipeline.plan.outcomes.types import NOMINAL
from sap_pipeline.stages.imputation.job import Job
from sap_pipeline.stages.imputation.wide import Variable
from sap_pipeline.stats.arrays import Floats, Ints, available_mean
from sap_pipeline.stats.imputation.chains import Feature
from sap_pipeline.stats.imputation.selection import ARM, BARRED, OTHER, RESPONSE, TERM
from sap_pipeline.trial.trial import Column


@dataclass(frozen=True)
class Part:
    """One factor of a predictor: the mean of some variables, as a number, a curve or categories."""

    label: str
    rows: tuple[int, ...]
    factor: Factor
    categories: tuple[float, ...] | None = None

    def columns(self, values: Floats) -> Floats:
        own = values[:, self.rows[0]] if len(self.rows) == 1 else available_mean(values[:, list(self.rows)], axis=1)
        if self.categories is not None:
            return np.where(np.isnan(own)[:, None], np.nan, own[:, None] == np.array(self.categories[1:])[:, None])
        return basis_of(self.factor, Column(own)).mT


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
    def feature(self) -> Feature:
        return Feature(tuple({row for part in self.parts for row in part.rows}), self)


class Candidates:
    """Predictors over the variables' rows, with arm as one more row after them. The first V are the rows themselves."""

    def __init__(self, job: Job[Chained], variables: Sequence[Variable], rows: Sequence[int]) -> None:
        """`rows` gives each variable's row, which it shares with any exact copy."""
        self.job, self.plan, self.arm_row = job, job.trial.plan, max(rows) + 1
        self.named: dict[str, list[tuple[Variable, int]]] = defaultdict(list)
        self.own: dict[int, Part] = {}
        for variable, row in zip(variables, rows, strict=True):
            self.named[variable.name].append((variable, row))
            self.own.setdefault(row, _part(variable, row, Factor(variable.name)))
        self.own[self.arm_row] = Part("arm", (self.arm_row,), Factor("arm"), tuple(np.unique(job.trial.arm)))
        self.positions = {Predictor((part,)): row for row, part in self.own.items()}
        self.compulsory: dict[int, dict[int, int]] = defaultdict(dict)
        for analysis in job.analyses:
            responses = sources(self.plan, analysis.outcomes, job.spec.outcomes)
            for outcome in analysis.outcomes:
                own = sources(self.plan, [outcome], job.spec.outcomes)
                self._hold(own, responses if analysis.joint else own, analysis.terms)
        self.predictors = list(self.positions)
        self.sources = [set(predictor.feature.sources) for predictor in self.predictors]

    def ranks(self, row: int) -> Ints:
        """Each predictor's rank for a variable. Products and curves are used only where an analysis asks."""
        ranks = np.where(np.arange(len(self.predictors)) < self.arm_row, OTHER, BARRED)
        for position, rank in self.compulsory[row].items():
            ranks[position] = rank
        ranks[self.arm_row] = ARM
        ranks[[row in sources for sources in self.sources]] = BARRED
        return ranks

    def _hold(self, names: Sequence[str], together: Sequence[str], terms: Sequence[Term]) -> None:
        partners = [row for name in together for _, row in self.named[name]]
        for name in names:
            for variable, row in self.named[name]:
                for partner in partners:
                    self._require(row, [self.own[partner]], RESPONSE)
                for start in self._baseline_rows(name):
                    self._require(row, [self.own[start]], TERM)
                if variable.visit is None or variable.visit in self.plan.design.follow_up:
                    parts = [part for term in terms for part in self._hold_term(variable, row, term)]
                    for part, other in permutations(dict.fromkeys(parts), 2):
                        self._require(part.rows[0], [other], RESPONSE)

    def _hold_term(self, variable: Variable, row: int, term: Term) -> list[Part]:
        """Make a term compulsory for one of the outcome's variables. Returns its factors."""
        choices = [list(self._parts(factor, variable)) for factor in sorted(term)]
        if any(len(parts) != 1 for parts in choices):
            # A covariate that is itself derived is held through its inputs.
            for part in (part for parts in choices for part in parts):
                self._require(row, [part], TERM)
                self._require(part.rows[0], [self.own[row]], RESPONSE)
            return []
        parts = [parts[0] for parts in choices]
        self._require(row, parts, TERM)
        # A missing covariate is drawn given the outcome, and the outcome's product with the rest of the term.
        for part in parts:
            for source in part.rows:
                self._require(source, [other for other in parts if other != part] + [self.own[row]], RESPONSE)
        return parts

    def _require(self, row: int, parts: Sequence[Part], rank: int) -> None:
        position = self.positions.setdefault(Predictor(tuple(parts)), len(self.positions))
        self.compulsory[row][position] = min(rank, self.compulsory[row].get(position, rank))

    def _baseline_rows(self, name: str) -> tuple[int, ...]:
        own = tuple(row for variable, row in self.named[name] if variable.home == "baselines")
        return own or tuple(row for variable, row in self.named[name] if variable.visit in self.plan.design.baseline)

    def _parts(self, factor: Factor, target: Variable) -> Iterator[Part]:
        """A formula's factor, as it bears on one variable."""
        if factor.variable == "arm":
            yield self.own[self.arm_row]
        elif factor.variable == "baseline":
            rows = self._baseline_rows(target.name)
            if len(rows) == 1 and not factor.function:
                yield self.own[rows[0]]
            elif rows:
                yield Part(str(replace(factor, variable=f"{target.name} at baseline")), rows, _curve(factor))
        else:
            for name in sources(self.plan, [factor.variable], self.job.spec.outcomes):
                entries = self.named[name]
                for variable, row in [entry for entry in entries if entry[0].visit == target.visit] or entries:
                    plain = name != factor.variable or not factor.function or self.own[row].categories
                    yield self.own[row] if plain else _part(variable, row, factor)


def _curve(factor: Factor) -> Factor:
    return Factor(factor.variable) if factor.function == "category" else factor


def _part(variable: Variable, row: int, factor: Factor) -> Part:
    if variable.kind is NOMINAL or factor.function == "category":
        return Part(str(variable), (row,), factor, tuple(np.unique(variable.values[~np.isnan(variable.values)])))
    return Part(str(replace(factor, variable=str(variable))), (row,), factor)
