"""Judge each analysis's sensitivity analyses, and its fit to the observed data, by that analysis's own hypotheses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sap_pipeline.modelling.fit import Task
from sap_pipeline.modelling.inference.hypotheses import harm_sign, judge_hypotheses
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.hypothesis import Hypothesis
from sap_pipeline.plan.analyses.sensitivity import counterpart, sensitivity_analyses
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.quantities import same_measure
from sap_pipeline.results.analysed import OBSERVED_DATA
from sap_pipeline.results.estimates import ROBUSTNESS, Estimate, Given, first, pick
from sap_pipeline.stages.analysis.multiplicity import adjust

_ANY_DIFFERENCE = Hypothesis(type="superiority")  # for an analysis that states no hypothesis


@dataclass(frozen=True)
class _Fit:
    """One outcome's results in one analysis: the rows that have this `given`."""

    task: Task[Analysis]
    rows: Sequence[Estimate]
    given: Given

    def judged(self, hypothesis: Hypothesis) -> list[Estimate]:
        task = self.task
        if not task.spec.comparisons(task.plan, task.subject):
            return self._own_tests(hypothesis)
        spec = task.spec.model_copy(update={"hypothesis": (hypothesis,)})
        rows = judge_hypotheses(replace(task, spec=spec), self.rows, self.given)
        if task.spec.hypothesis or hypothesis.type != "superiority":
            return rows
        return list(map(self._as_reported, rows))

    def _own_tests(self, hypothesis: Hypothesis) -> list[Estimate]:
        """For a method that takes no hypothesis: each comparison's first test at the last visit."""
        tests: dict[str | None, Estimate] = {}
        for row in pick(self.rows, visit=next(reversed(self.task.reported_visits), None), given=self.given):
            if _compares(row) and row.p is not None:
                tests.setdefault(row.arm, _by_its_own_test(self, row, hypothesis))
        return list(tests.values())

    def _as_reported(self, row: Estimate) -> Estimate:
        """Where the plan states no hypothesis, limits that are not Wald's, such as the bootstrap's, still decide."""
        own = first(self.rows, quantity=row.tested, arm=row.arm, visit=row.visit, given=self.given)
        if not (own and own.interval and own.level == row.level) or own.lower is None or own.upper is None:
            return row
        side = int(own.lower > own.measure.null) - int(own.upper < own.measure.null)
        met = bool(side) and side != harm_sign(self.task, row.tested)
        return replace(row, lower=own.lower, upper=own.upper, interval=own.interval, p=own.p, met=met)


def robustness(plan: Plan, estimates: Sequence[Estimate]) -> tuple[Estimate, ...]:
    """Rows given `of` (the main analysis) and `analysis`, the main one's first. `estimates` are not yet adjusted."""
    found: list[Estimate] = []
    for name, spec in plan.analyses.items():
        for outcome in spec.subjects:
            if outcome:
                main, *others = _fits(plan, estimates, name, outcome)
                if others:
                    found += _verdicts(main, others, estimates)
    return tuple(found)


def _fits(plan: Plan, estimates: Sequence[Estimate], name: str, outcome: str) -> Iterator[_Fit]:
    def fit_of(analysis: str, subject: str | None) -> _Fit:
        task = Task(plan, analysis, plan.analyses[analysis], subject)
        return _Fit(task, pick(estimates, analysis=analysis, outcome=subject), {})

    yield (main := fit_of(name, outcome))
    if main.task.spec.imputation and not main.task.spec.is_sensitivity:
        yield replace(main, given=OBSERVED_DATA)
    for other, spec in sensitivity_analyses(plan, name).items():
        yield from (fit_of(other, subject) for subject in counterpart(spec, main.task.spec, outcome))


def _verdicts(main: _Fit, others: list[_Fit], estimates: Sequence[Estimate]) -> Iterator[Estimate]:
    for position, hypothesis in enumerate(main.task.spec.hypothesis or (_ANY_DIFFERENCE,), 1):
        numbered: Given = {"hypothesis": position} if position > 1 else {}
        for claim in main.judged(hypothesis):
            for fit in (main, *others):
                row = claim if fit is main else _held_to(claim, hypothesis, main, fit)
                row = _in_family(main.task.plan, estimates, replace(claim, given=numbered), row)
                given = {"of": main.task.name, "analysis": fit.task.name} | fit.given | numbered
                if fit.task.subject != claim.outcome:
                    given["outcome"] = str(fit.task.subject)
                yield replace(row, analysis=ROBUSTNESS, outcome=claim.outcome, given=given)


def _held_to(claim: Estimate, hypothesis: Hypothesis, main: _Fit, fit: _Fit) -> Estimate:
    """The claim as another fit answers it, with the same margin and alpha. Its `note` says why it cannot."""

    def unjudged(reason: str) -> Estimate:
        return Estimate("", None, claim.quantity, claim.arm, claim.visit, tested=claim.tested, note=reason)

    if not pick(fit.rows, given=fit.given):
        return unjudged("it failed")
    rows = [row for row in pick(fit.rows, arm=claim.arm, visit=claim.visit, given=fit.given) if _compares(row)]
    if not rows:
        return unjudged("it does not give this comparison")
    row = _most_like(claim, fit, rows)
    same_scale = fit.task.subject == main.task.subject and same_measure(row.quantity, str(claim.tested))
    if hypothesis.type != "superiority" and not same_scale:
        return unjudged("the margin does not apply on its scale")
    if row.se is None and row.p is not None:
        return _by_its_own_test(fit, row, hypothesis) if hypothesis.type == "superiority" else unjudged("it has no SE")
    rule = {"quantity": row.quantity, "visit": claim.visit, "margin": claim.margin, "margin_sd": None}
    return first(fit.judged(hypothesis.model_copy(update=rule)), arm=claim.arm) or unjudged("it is not estimable")


def _compares(row: Estimate) -> bool:
    return not row.tested and row.measure.role == "between"


def _most_like(claim: Estimate, fit: _Fit, rows: list[Estimate]) -> Estimate:
    """The fit's own main comparison, unless only another is on the claim's scale."""
    task = fit.task
    compared = task.spec.comparisons(task.plan, task.subject)
    own = task.tested(next(iter(task.spec.hypothesis), None))[0] if compared else None
    return max(rows, key=lambda row: (same_measure(row.quantity, str(claim.tested)), row.quantity == own))


def _by_its_own_test(fit: _Fit, row: Estimate, hypothesis: Hypothesis) -> Estimate:
    """Superiority by a test that has no standard error, such as a rank test."""
    harm = harm_sign(fit.task, row.quantity) * ((row.estimate or 0) - row.measure.null)
    met = row.p is not None and row.p < hypothesis.significance and harm <= 0
    return replace(row, quantity=hypothesis.type, tested=row.quantity, alpha=hypothesis.significance, met=bool(met))


def _in_family(plan: Plan, estimates: Sequence[Estimate], claim: Estimate, row: Estimate) -> Estimate:
    """With the verdict that it would get in the claim's place, if the claim is adjusted for multiplicity."""
    if row.p is None or not plan.multiplicity:
        return row
    swapped = [replace(each, p=row.p, met=row.met) if each.key == claim.key else each for each in estimates]
    adjusted = next((each for each in adjust(plan, swapped) if each.key == claim.key), row)
    return replace(row, p_adjusted=adjusted.p_adjusted, met=adjusted.met)
