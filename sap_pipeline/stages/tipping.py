"""Repeat a comparison with the imputed values shifted, and find the shift at which its conclusion changes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from sap_pipeline.errors import AnalysisError
from sap_pipeline.modelling.fit import Analysed, Key
from sap_pipeline.modelling.inference.hypotheses import harm_sign, judge_hypotheses
from sap_pipeline.modelling.inference.pooling import pool
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.estimates import Estimate, Given, first, number
from sap_pipeline.results.findings import Findings
from sap_pipeline.runtime.seeds import stream
from sap_pipeline.stages.fit import draw_all, failure_of
from sap_pipeline.stats.arrays import Bools, moments
from sap_pipeline.stats.inference.distributions import LEVEL
from sap_pipeline.stats.search.crossing import first_crossing
from sap_pipeline.trial.scoring import rescore
from sap_pipeline.trial.trial import Trial

_FURTHEST = 8  # times the plan's largest delta


def tipping_point(analysed: Analysed[Analysis]) -> Findings:
    shifts = _Shifts(analysed)
    settings, rows = shifts.settings, list[Estimate]()
    for control in settings.control_deltas or (0.0,):
        rows += [row for delta in settings.deltas for row in shifts.rows(delta, control)]
        for main in shifts.conclusions(0.0, 0.0):
            for side in sorted({int(np.sign(delta)) for delta in settings.deltas} - {0}):
                rows += _tipping_rows(shifts, main, side, control)
    counts = [
        Estimate(analysed.task.name, analysed.task.subject, "shifted_values", arm, estimate=float(cells.sum()))
        for arm, cells in shifts.cells.items()
    ]
    findings = Findings((*rows, *counts))
    if shifts.log_offset is not None:
        message = f"The tipping point's deltas are added to the logarithm of '{shifts.name}', so 0.1 is about 10% more."
        findings += analysed.task.notice(f"{message} For its own units, write 'scale: outcome'.", attention=True)
    return findings


class _Shifts:
    """An analysis at any pair of deltas. The model is the one that stood after any fallback."""

    def __init__(self, analysed: Analysed[Analysis]) -> None:
        task, self.trial, self.workers = analysed.task, analysed.trial, analysed.workers
        assert task.spec.tipping_point is not None and self.trial.observed is not None
        self.settings, self.observed = task.spec.tipping_point, self.trial.observed
        (self.name,) = task.plan.shifted_outcomes(task.spec, task.outcome)
        self.kind = task.plan.outcomes[self.name].kind
        self.log_offset = task.plan.shifted_log_offset(task.spec, task.outcome)
        hypotheses = [
            each.model_copy(update={"visit": self.settings.visit or each.visit}) for each in task.spec.hypothesis
        ]
        self.task = replace(task, spec=task.spec.model_copy(update={"hypothesis": tuple(hypotheses)}), tests=False)
        self.quantity, last = self.task.tested(next(iter(hypotheses), None))
        self.visit = self.settings.visit or last
        self.control = task.plan.design.control
        contrasts = task.contrasts(present_arms(self.trial))
        self.moved = [
            each.name for each in contrasts if self.settings.arm in each.weights
        ]  # the comparisons that shift
        self.cells = {self.settings.arm: self._cells(self.settings.arm)}
        if self.settings.control_deltas:
            self.cells[self.control] = self._cells(self.control)
        own, again = (trial.outcomes[task.outcome].values for trial in (self.trial, rescore(self.trial)))
        if not np.allclose(own, again, equal_nan=True):
            raise AnalysisError(f"'{task.outcome}' depends on arms that are not analysed, so it cannot be shifted")
        self._draws, self._rows = analysed.draws, dict[tuple[float, float], list[Estimate]]()
        self._baseline_sd = first(analysed.rows, quantity="baseline_sd", given={})

    def rows(self, delta: float, control: float) -> list[Estimate]:
        """The comparison, and each hypothesis's verdict."""
        if (delta, control) not in self._rows:
            given: Given = {"delta": delta, **self.place(control)}
            draws = self._draws
            if delta or control:
                place = f"with a delta of {delta:g}" + f" ({control:g} in control)" * bool(control)
                try:
                    draws = draw_all(self.task, self._shifted(delta, control), self.workers)
                except AnalysisError as error:
                    raise AnalysisError(f"{place}, {error.message}", error.rows) from None
                if draws.failed.any():
                    raise AnalysisError(f"{place}, {failure_of(draws, self.trial)}")
            needed = (
                "baseline_sd",
                "proportion",
                "count",
                *self.task.spec.comparisons(self.task.plan, self.task.subject),
            )
            series = {
                key: each for key, each in draws.series.items() if key.quantity in needed and _whole_or_stratum(key)
            }
            pooled = pool(self.task, replace(draws, series=series, joint={}), self.trial.pooling, given)
            rows = [row for row in pooled if row.visit == self.visit and row.quantity in (self.quantity, "difference")]
            rows += judge_hypotheses(self.task, pooled, given)
            self._rows[delta, control] = [row for row in rows if row.arm in self.moved]
        return self._rows[delta, control]

    def place(self, control: float) -> Given:
        return {"control_delta": control} if self.settings.control_deltas else {}

    def conclusions(self, delta: float, control: float) -> list[Estimate]:
        """The hypotheses' rows, or without any the comparison's."""
        rows = self.rows(delta, control)
        return [row for row in rows if row.tested] or [row for row in rows if row.quantity == self.quantity]

    def repeated(self, main: Estimate, delta: float, control: float) -> Estimate:
        return self.conclusions(delta, control)[self.conclusions(0.0, 0.0).index(main)]

    def evidence(self, main: Estimate, control: float, delta: float) -> float:
        """Positive while the main analysis's conclusion stands, and close to linear in delta."""
        row = self.repeated(main, delta, control)
        if row.p is None or main.p is None:
            return np.nan
        p, alpha, stands = row.p, row.alpha or 1 - LEVEL, bool(main.met) if main.tested else main.p < 1 - LEVEL
        if not row.tested or row.quantity == "superiority":
            # A difference that is significant the other way round is another conclusion.
            benefit = -harm_sign(self.task) if row.tested else 0
            wanted = benefit or (_sign(main) if stands else _sign(row))
            p, alpha = p / 2 if _sign(row) == wanted else 1 - p / 2, alpha / 2
        return float(ndtri(alpha) - ndtri(np.clip(p, 1e-300, 1 - 1e-16))) * (1 if stands else -1)

    @property
    def whole(self) -> bool:
        """Whether only whole deltas give values that the model accepts."""
        direct = self.name == self.task.outcome and not self.task.spec.linear
        return direct and self.kind.delta == "steps"

    def sd(self) -> tuple[float, str]:
        """The SD in which deltas are also given, and what it is."""
        own = self._baseline_sd
        if own is not None and own.estimate and self.name == self.task.outcome and self.log_offset is None:
            return own.estimate, "baseline SD"
        if self.task.plan.has_baseline(self.name):
            values, what = self.observed.baseline(self.name), "baseline SD"
        else:
            visit = self.task.spec.averages.get(str(self.visit), (str(self.visit),))[-1]
            values = self.observed.outcomes[self.name].values[:, :, self.trial.visits.index(visit)]
            what = self.task.plan.design.if_visits("SD of the visit's observed values", "SD of the observed values")
        if self.log_offset is not None:
            values = np.log(np.where(values + self.log_offset > 0, values + self.log_offset, np.nan))
            what += ", on the log scale"
        return float(np.sqrt(moments(values, self.observed.weights)[2][0])), what

    def _cells(self, arm: str) -> Bools:
        trial = self.trial
        cells = np.isnan(self.observed.outcomes[self.name].values[0]) & ~np.isnan(trial.outcomes[self.name].values[0])
        cells &= np.isin(trial.visits, trial.plan.design.follow_up) & trial.membership[trial.arms.index(arm), :, None]
        if self.settings.after and trial.estimand:
            cells &= trial.estimand.after[self.settings.after]
        if self.name == self.task.outcome:
            cells &= np.isin(trial.visits, self._visits_read())
        if not cells.any():
            after = f" after '{self.settings.after}'" if self.settings.after else ""
            message = f"the compared values of '{self.name}' in {arm}{after} were all observed"
            raise AnalysisError(f"the tipping point shifts nothing: {message}")
        return np.asarray(cells)

    def _visits_read(self) -> tuple[str, ...]:
        """The visits whose values bear on the comparison."""
        plan, spec = self.task.plan, self.task.spec
        if not spec.visits_apart:
            return spec.visits_read(plan, self.name)
        return (str(self.visit), *(str(self.task.tested(hypothesis)[1]) for hypothesis in spec.hypothesis))

    def _shifted(self, delta: float, control: float) -> Trial:
        values = self.trial.outcomes[self.name].values
        shift = delta * self.cells[self.settings.arm] + control * self.cells.get(self.control, 0)
        if self.kind.delta == "share":
            # The same numbers serve every delta, so that a larger one switches the same values and more.
            chance = stream(self.task.plan.seed, "tipping", self.task.name, self.name).random(values.shape)
            values = np.where(chance < np.abs(shift), shift > 0, values)
        elif self.whole and self.kind.categorical:
            ends = self.task.plan.outcomes[self.name].range or (np.nanmin(values), np.nanmax(values))
            values = np.clip(values + shift, *ends)
        elif self.log_offset is not None:
            values = values + (values + self.log_offset) * np.expm1(shift)
        else:
            values = values + shift
        return rescore(self.trial.with_outcome(self.name, values))


def _whole_or_stratum(key: Key) -> bool:
    """Score limits and the check for sparse cells read the counts of each stratum."""
    return all(name == "stratum" for name, _ in key.given)


def _sign(row: Estimate) -> int:
    return int(np.sign(_effect(row)))


def _effect(row: Estimate) -> float:
    return (row.estimate or 0) - row.measure.null


def _reach(shifts: _Shifts, main: Estimate, listed: list[float], control: float) -> float:
    """How far to search: past the plan's deltas only along a line, and only if a change can lie that way."""
    near, far = (shifts.evidence(main, control, delta) for delta in listed[-2:])
    two_sided = main.quantity == "equivalence" or not main.tested or not harm_sign(shifts.task)
    last = [abs(_effect(shifts.repeated(main, delta, control))) for delta in listed[-2:]]
    if shifts.settings.control_deltas or not (abs(far) <= abs(near) or (two_sided and last[1] < last[0])):
        return abs(listed[-1])
    return 1.0 if shifts.kind.delta == "share" else _FURTHEST * abs(listed[-1])


def _tipping_rows(shifts: _Shifts, main: Estimate, side: int, control: float) -> list[Estimate]:
    """Where one conclusion first changes as delta moves from zero in one direction."""
    given: Given = {key: value for key, value in main.given.items() if key == "hypothesis"}
    given |= {"direction": "up" if side > 0 else "down", **shifts.place(control)}
    row = Estimate(main.analysis, main.outcome, "tipping_delta", main.arm, main.visit, given)
    listed = [0.0, *sorted((delta for delta in shifts.settings.deltas if delta * side > 0), key=abs)]
    evidence: Callable[[float], float] = partial(shifts.evidence, main, control)
    if np.isnan([evidence(delta) for delta in listed]).any():
        return [replace(row, note="the comparison is not estimable at every delta")]

    def cautious(delta: float) -> float:
        """Past the plan's own deltas, values may be impossible, such as counts below zero."""
        try:
            return evidence(delta)
        except AnalysisError:
            return np.nan

    reach = _reach(shifts, main, listed, control)
    if main.quantity == "equivalence":
        # It can come and go between two deltas, around the one at which the arms do not differ.
        start, end = (_effect(shifts.repeated(main, delta, control)) for delta in (0.0, listed[-1]))
        level = listed[-1] * start / (start - end) if start != end else 0.0
        level = float(round(level)) if shifts.whole else level
        listed = sorted({*listed, level}, key=abs) if 0 < level * side < reach else listed
    delta, searched = first_crossing(cautious, listed, reach, shifts.whole)
    if delta is None:
        state = "unchanged" if evidence(0.0) > 0 else "changed by the control delta alone, and still so"
        return [replace(row, note=f"{state} as far as {searched:g}")]
    found = [replace(row, estimate=delta, note=None if evidence(0.0) > 0 else "the main conclusion returns here")]
    if shifts.kind.delta != "share":
        sd, what = shifts.sd()
        found.append(replace(row, quantity="tipping_delta_sd", estimate=number(delta / sd if sd else None), note=what))
    return found
