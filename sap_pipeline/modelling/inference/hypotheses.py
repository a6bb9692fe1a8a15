"""Judge an analysis's hypotheses, in the trial and in simulated trials alike."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sap_pipeline.modelling.fit import Task
from sap_pipeline.modelling.inference.pooling import with_limits
from sap_pipeline.modelling.risks.score_limits import with_score_methods
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.contrasts import tested_among
from sap_pipeline.plan.analyses.hypothesis import Hypothesis
from sap_pipeline.plan.quantities import quantity_of
from sap_pipeline.results.estimates import NOT_ESTIMABLE, Estimate, Given, first, number, pick
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.inference.distributions import Verdict, judge


def harm_sign(task: Task[Analysis], quantity: str | None = None) -> int:
    """1 if a larger comparison is worse, -1 if it is better, and 0 if the plan does not say.

    By default the comparison is that of the first hypothesis, or the main one.
    """
    if quantity is None and task.spec.comparisons(task.plan, task.subject):
        quantity, _ = task.tested(next(iter(task.spec.hypothesis), None))
    better = quantity_of(quantity or "").better(task.plan.outcomes[task.outcome])
    return {"lower": 1, "higher": -1, None: 0}[better]


def margin_of(hypothesis: Hypothesis, baseline_sd: Floats | float) -> Floats | float:
    """In the quantity's own units; 0 for superiority."""
    return hypothesis.margin_sd * baseline_sd if hypothesis.margin_sd is not None else hypothesis.margin or 0.0


def verdict_on(hypothesis: Hypothesis, quantity: str, sign: int, effect: Any, se: Any, df: Any, margin: Any) -> Verdict:
    """For numbers or arrays. `effect` is a logarithm for a ratio, and `margin` is not. `sign` is `harm_sign`'s."""
    if quantity_of(quantity).is_ratio and hypothesis.type != "superiority":
        margin = np.log(margin)
    harm = sign * effect if sign else -np.abs(effect)
    return judge(hypothesis.type, harm, se, df, margin, hypothesis.significance)


def judge_hypotheses(task: Task[Analysis], rows: Sequence[Estimate], given: Given | None = None) -> list[Estimate]:
    """A row for each hypothesis and comparison, from the rows that have this `given`. Later hypotheses are numbered."""
    given, judged = given or {}, []
    sd = first(rows, quantity="baseline_sd", given=given)
    for position, hypothesis in enumerate(task.spec.hypothesis, 1):
        quantity, visit = task.tested(hypothesis)
        margin = number(margin_of(hypothesis, (sd and sd.estimate) or np.nan)) or None
        own = given | ({"hypothesis": position} if position > 1 else {})
        compared = {str(row.arm): row for row in pick(rows, quantity=quantity, visit=visit, given=given)}
        for row in (compared[name] for name in tested_among(task.plan.design, list(compared), hypothesis.contrast)):
            row = replace(row, quantity=hypothesis.type, given=own, tested=quantity, margin=margin, interval=None)
            judged.append(_judged(replace(row, alpha=hypothesis.significance), hypothesis, harm_sign(task, quantity)))
    return with_score_methods(task, judged, rows, harm_sign(task)) if judged else []


def _judged(row: Estimate, hypothesis: Hypothesis, sign: int) -> Estimate:
    if row.estimate is None or not row.se or row.level is None or (hypothesis.type != "superiority" and not row.margin):
        return replace(row, p=None, lower=None, upper=None, note=NOT_ESTIMABLE)
    log = row.measure.is_ratio
    effect, df = np.log(row.estimate) if log else row.estimate, row.df or np.inf
    verdict = verdict_on(hypothesis, str(row.tested), sign, effect, row.se, df, row.margin or 0)
    row = with_limits(row, effect, row.se, df, log, round(verdict.level, 12))
    return replace(row, p=number(verdict.p), met=bool(verdict.met))
