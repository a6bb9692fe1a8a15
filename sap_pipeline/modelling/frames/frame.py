"""A regression's data: the response, the design matrix, who is in it, and the rows of its marginal means."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.modelling.fit import Key, Margins, Names, Series, Task
from sap_pipeline.modelling.frames.actual_time import actual_times, time_notices
from sap_pipeline.modelling.frames.aliasing import centres_of, dropped_terms
from sap_pipeline.modelling.frames.design_matrix import DesignMatrix, basis_of
from sap_pipeline.modelling.usage import left_out, present_arms, usage_series
from sap_pipeline.plan.analyses.common import Analysis, Regression
from sap_pipeline.plan.language.formulas import Factor, Formula, term_name
from sap_pipeline.results.findings import Findings, gather
from sap_pipeline.stats.arrays import Bools, Floats, Ints, divide
from sap_pipeline.stats.gaussian.model import Sample
from sap_pipeline.stats.linear import Joint, Linear
from sap_pipeline.trial.randomisation import independent_units
from sap_pipeline.trial.trial import Column, Trial


@dataclass(frozen=True)
class Frame:
    trial: Trial
    outcome: str
    visits: tuple[str, ...]  # the T visits of the response
    response: Floats  # (R or 1, n, T), NaN wherever the response or a predictor is missing
    matrix: Floats  # (R or 1, n, T, p), finite wherever the response is
    design: DesignMatrix
    variables: Mapping[Factor, Column]  # less the design's `centres`
    subgroup: Factor | None = None

    @property
    def used(self) -> Bools:
        return ~np.isnan(self.response)

    @property
    def times(self) -> Floats:
        return self.trial.times[self.trial.index(self.visits)]

    @property
    def positions(self) -> Ints:
        """Each visit's place among the outcome's planned visits."""
        planned = self.trial.plan.visits_of(self.outcome)
        return np.array([planned.index(visit) for visit in self.visits])

    def cluster(self) -> Ints:
        """Each participant's independent unit (n,): their cluster, or themselves outside `design.clustered_arms`."""
        trial, stated = self.trial, self.trial.plan.design.clustered_arms
        assert trial.cluster is not None
        expected = np.isin(trial.arms, stated or trial.arms)[trial.arm]
        if (absent := (trial.cluster < 0) & expected & self.used.any(axis=(0, 2))).any():
            message = f"{absent.sum()} participants have no cluster. Give everyone one, if need be of their own"
            advice = "" if stated else ". If only some arms have clusters, list them under 'design.clustered_arms'"
            raise AnalysisError(message + advice, trial.cells(absent[:, None]))
        if stated:
            return independent_units(trial.cluster)
        return np.where(trial.cluster < 0, trial.cluster.max(), trial.cluster)

    @property
    def in_cluster(self) -> Bools | None:
        """Whom a cluster effect applies to (n,); None if it applies to all."""
        trial = self.trial
        return trial.cluster >= 0 if trial.plan.design.clustered_arms and trial.cluster is not None else None

    def outside_clusters(self, arms: Sequence[str]) -> Bools:
        """For each of these arms, whether the design gives it no clusters."""
        stated = self.trial.plan.design.clustered_arms
        return np.array([bool(stated) and arm not in stated for arm in arms])

    def marginal_rows(self, fixed: Mapping[Factor, Floats] | None = None) -> Floats:
        """(R or 1, arms, T, p). Numbers are at their mean over the analysed rows; categories count equally."""
        arms, bases = present_arms(self.trial), dict[Factor, Floats]()
        weights = self.used * self.trial.weights[:, :, None]
        for factor, column in self.variables.items():
            if factor.variable == "arm":
                bases[factor] = np.eye(len(arms))[None, :, None]
            elif factor.variable in self.design.formula.times:
                times = self.times - self.design.centres.get(factor, 0.0)
                planned = column if factor.variable == "visit" else Column(times[None, None])
                bases[factor] = basis_of(factor, planned)
            elif column.levels is not None:
                bases[factor] = self.design.average(factor)[None, None, None]
            else:
                mean = divide((weights * np.nan_to_num(column.values)).sum(axis=(1, 2)), weights.sum(axis=(1, 2)))
                bases[factor] = basis_of(factor, Column(mean[:, None, None]))
        rows = self.design.matrix({**bases, **(fixed or {})}).reshape(-1, *_grid(bases), self.design.size)
        return np.broadcast_to(rows, (len(rows), len(arms), len(self.visits), rows.shape[3]))

    def margins(self, linear: Linear, names: Names, reported: tuple[str, ...]) -> tuple[Margins, ...]:
        """Marginal values for `linear`, whose coefficients belong to `matrix`; one set for each subgroup, if any."""
        if self.subgroup is None:
            return (self._margins(linear, names, reported, self.marginal_rows(), self.used),)
        found, codes = [], self.variables[self.subgroup].values
        for code, level in enumerate(self.design.levels[self.subgroup]):
            rows = self.marginal_rows({self.subgroup: np.eye(self.design.widths[self.subgroup])[code]})
            margins = self._margins(linear, names, reported, rows, self.used & (codes == code))
            found.append(replace(margins, given=(("subgroup", self.subgroup.variable), ("level", level))))
        return tuple(found)

    def _margins(self, linear: Linear, names: Names, reported: tuple[str, ...], rows: Floats, used: Bools) -> Margins:
        arms, start = present_arms(self.trial), np.isin(self.visits, self.trial.plan.design.baseline)
        counted = used * self.trial.weights[:, :, None]
        sizes = self.trial.membership[list(arms.values())].astype(float) @ counted
        cells = {(arm, visit): (a, t) for a, arm in enumerate(arms) for t, visit in enumerate(self.visits)}
        cells = {cell: place for cell, place in cells.items() if cell[1] in reported}
        if "arm" not in self.design.formula.variables:
            names = replace(names, difference=None, difference_in_change=None)
        return Margins(
            linear,
            {cell: rows[:, a, t] for cell, (a, t) in cells.items()},
            names,
            {arm: rows[:, a, start].mean(axis=1) for a, arm in enumerate(arms) if start.any()},
            {cell: sizes[:, a, t] for cell, (a, t) in cells.items()},
        )

    def term_tests(self, linear: Linear, visit: str | None = None) -> dict[Key, Joint]:
        tests = {term: linear.joint(self.design.term_rows(term)) for term in self.design.formula.terms if term}
        keys = {term: Key("joint_test", None, visit, (("term", term_name(term)),)) for term in tests}
        return {keys[term]: test for term, test in tests.items() if test is not None}

    def usage(self) -> dict[Key, Series]:
        """The `participants` and `observations` rows."""
        series = usage_series(self.trial, self.used)
        if self.subgroup is not None:
            for code, level in enumerate(self.design.levels[self.subgroup]):
                within = (self.used & (self.variables[self.subgroup].values == code)).any(axis=2)
                key = Key("participants", given=(("subgroup", self.subgroup.variable), ("level", level)))
                series[key] = Series((within * self.trial.weights).sum(axis=1))
        return series

    def left_out(self, task: Task[Regression], other_gaps: Mapping[str, Bools] | None = None) -> Findings:
        """`other_gaps` (n, T or 1) mark who lacks something that is needed outside the formula."""
        present = ~np.isnan(self.trial.outcomes[self.outcome].values[0][:, self.trial.index(self.visits)])
        gaps = {factor.variable: np.isnan(column.values[0]) for factor, column in self.variables.items()}
        findings = left_out(task, self.trial, present, {**gaps, **(other_gaps or {})}) + self.idle_terms(task)
        if task.spec.uses_actual_time:
            findings += time_notices(task, self.trial, self.visits)
        if advice := self.baseline_advice():
            findings += task.notice(f"The baseline visit predicts itself: {advice}.", attention=True)
        return findings

    def idle_terms(self, task: Task[Analysis], strata: Ints | None = None) -> Findings:
        """A notice for each term that the fit has to do without. `strata` (n,) each have their own intercept."""
        constant = dict.fromkeys(self._constant_covariates())
        messages = [
            (f"'{name}' has the same value for everyone analysed, so it adjusts for nothing.", True)
            for name in constant
        ]
        matrix, used = self.matrix[0], self.used[0]
        messages += dropped_terms(
            self.design, matrix[used], constant, None if strata is None else strata[used.nonzero()[0]]
        )
        for at, visit in enumerate(self.visits) if task.spec.visits_apart else ():
            for message, attention in dropped_terms(self.design, matrix[used[:, at], at], constant):
                if (message, attention) not in messages:
                    messages.append((f"{self.trial.plan.design.label(visit)}: {message}", attention))
        return gather(task.notice(message, attention) for message, attention in messages)

    def baseline_advice(self) -> str:
        """Empty unless a covariate repeats the outcome's baseline while that is still in the response."""
        start = self.used[0] & np.isin(self.visits, self.trial.plan.design.baseline)
        if start.sum() < 3:
            return ""
        baseline = np.broadcast_to(self.trial.baseline(self.outcome)[0, :, None], start.shape)[start]
        for factor, column in self.variables.items():
            if factor.variable in self.design.formula.covariates and column.levels is None:
                values = np.broadcast_to(column.values[0], start.shape)[start] + self.design.centres.get(factor, 0.0)
                if np.allclose(values, baseline, rtol=1e-6, atol=0):
                    return f"'{factor.variable}' is the outcome's baseline, so write 'baseline' in its place"
        return ""

    def _constant_covariates(self) -> Iterator[str]:
        for factor, column in self.variables.items():
            values = np.broadcast_to(column.values[0], self.used.shape[1:])[self.used[0]]
            if factor.variable not in ("arm", "visit", "time") and len(values) and (values == values[0]).all():
                yield factor.variable


def regression_frame(task: Task[Regression], trial: Trial, visits: tuple[str, ...] | None = None) -> Frame:
    """The frame of an analysis, over all its visits or some of them."""
    formula, subgroup = task.spec.fixed, None
    if task.subgroup:
        formula, subgroup = formula.with_effect_modifier(task.subgroup), Factor(task.subgroup, "category")
    frame = build_frame(trial, task.outcome, formula, visits or task.spec.response_visits(task.plan, task.outcome))
    return replace(frame, subgroup=subgroup)


def build_frame(trial: Trial, outcome: str, formula: Formula, visits: tuple[str, ...]) -> Frame:
    index = trial.index(visits)
    response = trial.outcomes[outcome].values[:, :, index]
    variables = {factor: _variable(trial, outcome, factor, visits, formula) for factor in formula.factors}
    for column in variables.values():
        if np.isnan(column.values).any():
            response = np.where(np.isnan(column.values), np.nan, response)
    used = ~np.isnan(response)
    for factor, column in variables.items():
        if column.levels is not None and factor.variable not in ("arm", "visit"):
            variables[factor] = _analysed_levels(column, used)
        elif factor.function in ("log", "sqrt") and factor.variable != "time":
            variables[factor] = Column(np.where(used, column.values, np.nan))
    centres = centres_of(formula, variables)
    variables |= {f: replace(variables[f], values=variables[f].values - centre) for f, centre in centres.items()}
    bases = {factor: basis_of(factor, column) for factor, column in variables.items()}
    levels = {factor: column.levels for factor, column in variables.items() if column.levels is not None}
    design = DesignMatrix(formula, levels, {factor: basis.shape[-1] for factor, basis in bases.items()}, centres)
    matrix = design.matrix(bases).reshape(-1, *_grid(bases), design.size)
    matrix = np.broadcast_to(matrix, (len(matrix), trial.size, len(visits), design.size))
    return Frame(trial, outcome, visits, response, matrix, design, variables)


def _grid(bases: Mapping[Factor, Floats]) -> tuple[int, ...]:
    return np.broadcast_shapes((1, 1), *(basis.shape[1:3] for basis in bases.values()))


def _variable(trial: Trial, outcome: str, factor: Factor, visits: tuple[str, ...], formula: Formula) -> Column:
    """A factor's values, broadcastable to (R, n, T)."""
    name, index = factor.variable, trial.index(visits)
    if name == "arm":
        arms = present_arms(trial)
        return Column.of_person(np.searchsorted(list(arms.values()), trial.arm), tuple(arms))
    if name == "visit":
        return Column(np.arange(len(visits), dtype=float)[None, None], visits)
    if name == "time":
        return Column(trial.times[index][None, None])
    if name in formula.times:
        return Column(actual_times(trial, visits)[None])
    column = Column.of_person(trial.baseline(outcome)) if name == "baseline" else trial.variable(name)
    if name != "baseline" and name in trial.outcomes and not trial.plan.follow_up_visits(name):
        column = Column.of_person(trial.baseline(name), column.levels, column.is_date)
    if column.by_visit:
        column = replace(column, values=column.values[:, :, index])
    if factor.function == "category":
        return column.as_category()
    if factor.function and column.levels is not None:
        raise AnalysisError(f"{factor} needs numbers, but '{name}' holds text")
    return column


def _analysed_levels(column: Column, used: Bools) -> Column:
    """Without the levels that no analysed row has."""
    assert column.levels is not None
    values = column.values
    present = np.unique(np.where(used, values, -1)).astype(int)
    present = present[present >= 0] if used.any() else np.zeros(1, int)
    codes = np.where(np.isnan(values), np.nan, np.searchsorted(present, values).clip(max=len(present) - 1))
    return replace(
        column, values=codes, levels=tuple(column.levels[code] for code in present) if column.levels else ("",)
    )


def gaussian_sample(frame: Frame, seen: Bools, clustered: bool) -> Sample:
    """The engine's input, for the visits `seen`."""
    visits = slice(None) if seen.all() else seen
    trial = frame.trial
    return Sample(
        frame.matrix[:, :, visits],
        frame.response[:, :, visits],
        frame.times[visits],
        frame.positions[visits],
        trial.counts,
        frame.cluster() if clustered else None,
        trial.cluster_counts,
        frame.in_cluster,
    )
