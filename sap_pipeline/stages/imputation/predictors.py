"""The candidate predictors of chained equations, and which of them the analyses make compulsory."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from sap_pipeline.modelling.frames.aliasing import centre_of
from sap_pipeline.plan.analyses.imputations.multiple import Chained
from sap_pipeline.plan.analyses.needs import exposures, sources
from sap_pipeline.plan.language.formulas import Factor, Term
from sap_pipeline.plan.outcomes.types import NOMINAL
from sap_pipeline.stages.imputation.job import Job
from sap_pipeline.stages.imputation.parts import Derived, Part, Predictor, Rate, categories_of
from sap_pipeline.stages.imputation.receipt import receipt_terms
from sap_pipeline.stages.imputation.wide import Variable
from sap_pipeline.stats.arrays import Floats, Ints
from sap_pipeline.stats.imputation.selection import ARM, BARRED, OTHER, RESPONSE, TERM


class Candidates:
    """Predictors over the variables' rows, with arm as one more row after them. The first V are the rows themselves."""

    def __init__(self, job: Job[Chained], variables: Sequence[Variable], rows: Sequence[int], values: Floats) -> None:
        """`rows` gives each variable's row of `values` (V + 1, n), which it shares with any exact copy."""
        self.job, self.plan, self.values, self.arm_row = job, job.trial.plan, values, max(rows) + 1
        self.named: dict[str, list[tuple[Variable, int]]] = defaultdict(list)
        self.own: dict[int, Part] = {}
        for variable, row in zip(variables, rows, strict=True):
            self.named[variable.name].append((variable, row))
            if row not in self.own or variable.name in job.log_offsets:
                offset = job.log_offsets.get(variable.name)
                self.own[row] = replace(_part(variable, row, Factor(variable.name)), log_offset=offset)
        self.own[self.arm_row] = Part("arm", (self.arm_row,), Factor("arm"), tuple(np.unique(job.trial.arm)))
        self.positions = {Predictor((part,)): row for row, part in self.own.items()}
        self.exposure_rows = dict(self._uneven_exposures())
        self.compulsory: dict[int, dict[int, int]] = defaultdict(dict)
        for analysis in job.analyses:
            responses = sources(self.plan, analysis.outcomes, job.spec.outcomes)
            for outcome in analysis.outcomes:
                own = sources(self.plan, [outcome], job.spec.outcomes)
                self._hold(own, responses if analysis.joint else own, (*analysis.terms, *receipt_terms(analysis)))
        self._hold_rates()
        self._hold_arm_by_scores()
        self.predictors = list(self.positions)
        self.sources = [set(predictor.sources) for predictor in self.predictors]

    def ranks(self, row: int) -> Ints:
        """Each predictor's rank for a variable. Products and curves are used only where the plan asks."""
        ranks = np.where(np.arange(len(self.predictors)) < self.arm_row, OTHER, BARRED)
        for position, rank in self.compulsory[row].items():
            ranks[position] = rank
        ranks[self.arm_row] = ARM
        ranks[[row in sources for sources in self.sources]] = BARRED
        return ranks

    def _uneven_exposures(self) -> Iterator[tuple[int, int]]:
        """The row of each count whose exposure differs between people, and the row of that exposure."""
        analysed = [name for analysis in self.job.analyses for name in analysis.variables]
        for name, exposure in exposures(self.plan, [*self.named, *analysed]).items():
            for variable, row in self.named[name]:
                counts = variable.values[~np.isnan(variable.values)]
                if variable.home == "baselines" or (counts % 1 != 0).any() or (counts < 0).any():
                    continue
                for other, other_row in self.named[exposure]:
                    if other.visit in (variable.visit, None) and len(categories_of(other.values)) > 1:
                        yield row, other_row

    def _hold_rates(self) -> None:
        """Where a count is held as a predictor, so is its rate."""
        for count, exposure in self.exposure_rows.items():
            rate = Rate(f"rate of {self.own[count].label}", (count, exposure), self.own[count].factor)
            for row, held in self.compulsory.items():
                if count in held:
                    self._require(row, [rate], held[count])

    def _hold_arm_by_scores(self) -> None:
        """An earlier score is also drawn given arm by each later one, so that the two equations agree."""
        for name in sources(self.plan, self.job.spec.arm_by_earlier_scores, self.job.spec.outcomes):
            for (_, row), (_, other) in permutations(self.named[name], 2):
                self._require(row, [self.own[other]], RESPONSE)
                self._require(row, [self.own[self.arm_row], self.own[other]], RESPONSE)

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
                        for source in part.rows if isinstance(part, Derived) else part.rows[:1]:
                            self._require(source, [other], RESPONSE)

    def _hold_term(self, variable: Variable, row: int, term: Term) -> list[Part]:
        """Make a term compulsory for one of the outcome's variables. Returns its factors."""
        inputs = [list(self._parts(factor, variable)) for factor in sorted(term)]
        whole = [self._whole(factor, variable, own) for factor, own in zip(sorted(term), inputs, strict=True)]
        if len(term) == 1 and isinstance(whole[0], Derived) and self._spans(inputs[0], whole[0]):
            whole = [None]  # a sum of its inputs adds nothing to them
        if any([part] != own for part, own in zip(whole, inputs, strict=True)):
            # A covariate that is made from other variables is also held through them.
            for part in (part for own in inputs for part in own):
                self._require(row, [part], TERM)
                self._require(part.rows[0], [self.own[row]], RESPONSE)
        parts = [part for part in whole if part is not None]
        if len(parts) < len(term):
            return []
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
        """The imputed variables behind a formula's factor, as it bears on one variable."""
        if factor.variable == "arm":
            yield self.own[self.arm_row]
        elif factor.variable == "baseline":
            rows = self._baseline_rows(target.name)
            if len(rows) == 1 and not factor.function:
                yield self.own[rows[0]]
            elif rows:
                label = str(replace(factor, variable=f"{target.name} at baseline"))
                offset = None if factor.function in ("log", "sqrt") else self.own[rows[0]].log_offset
                yield Part(label, rows, _curve(factor), log_offset=offset)
        else:
            for name in sources(self.plan, [factor.variable], self.job.spec.outcomes):
                entries = self.named[name]
                for variable, row in [entry for entry in entries if entry[0].visit == target.visit] or entries:
                    plain = name != factor.variable or not factor.function or self.own[row].categories
                    yield self.own[row] if plain else _part(variable, row, factor)

    def _whole(self, factor: Factor, target: Variable, inputs: Sequence[Part]) -> Part | None:
        """The factor as the analysis has it, given its `_parts`. None if it has no single value for the target."""
        name, only = factor.variable, inputs[0] if len(inputs) == 1 else None
        if name in ("arm", "baseline") or name not in self.plan.outcomes or (only and self.named[name]):
            return only
        later = self.plan.follow_up_visits(name)
        if later and target.visit not in later:
            return only
        imputed = [entry for each in sources(self.plan, [name], self.job.spec.outcomes) for entry in self.named[each]]
        if not imputed:
            return only
        visit = target.visit if later else None
        part = Derived(str(factor), (), factor, visit=visit, trial=self.job.trial, inputs=tuple(imputed))
        values = part.value(self.values[None])[0]
        if factor.function == "category" or self.plan.outcomes[name].kind is NOMINAL:
            part = replace(part, categories=categories_of(values))
        part = part.with_rows(self.values)
        return only if only and self._spans(inputs, part) else part

    def _spans(self, inputs: Sequence[Part], part: Part) -> bool:
        """Whether a part is a linear function of some others, as a centred or recoded copy of a column is."""
        *columns, other = (each.columns(self.values[None])[0].T for each in (*inputs, part))
        own = np.hstack(columns)
        known = ~np.isnan(own).any(axis=1) & ~np.isnan(other).any(axis=1)
        design, other = np.column_stack([np.ones(known.sum()), own[known]]), other[known]
        return bool(np.allclose(design @ np.linalg.lstsq(design, other)[0], other))


def _curve(factor: Factor) -> Factor:
    return Factor(factor.variable) if factor.function == "category" else factor


def _part(variable: Variable, row: int, factor: Factor) -> Part:
    if variable.kind is NOMINAL or factor.function == "category":
        return Part(str(variable), (row,), factor, categories_of(variable.values))
    centre = centre_of(factor, variable.values) if factor.function == "poly" else 0.0
    return Part(str(replace(factor, variable=str(variable))), (row,), factor, centre=centre)
