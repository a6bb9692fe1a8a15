"""Give pooled rows score limits and verdicts, or hold their Wald claims against the score methods."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from sap_pipeline.errors import listed
from sap_pipeline.modelling.fit import Analysed, Task
from sap_pipeline.modelling.risks.score_tests import SPARSE, ScoreTest, implied_events
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.models.risks import RiskAnalysis, measure_of
from sap_pipeline.results.estimates import WITHHELD, Estimate, Given, number, pick
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.inference.distributions import LEVEL, Claim, wilson_limits
from sap_pipeline.stats.risks.score import ScoreMethod
from sap_pipeline.stats.risks.tables import Measure, TwoByTwo


def with_score_methods(
    task: Task[Analysis], rows: Sequence[Estimate], pooled: Sequence[Estimate], sign: int = 0
) -> list[Estimate]:
    """`rows`, which have Wald's limits, as the analysis's `interval` wants them. Other analyses' rows are unchanged.

    `pooled` holds the arms' risks and any counts by stratum. `sign` is `harm_sign`'s, for hypotheses.
    """
    spec = task.spec
    if not isinstance(spec, RiskAnalysis) or not (compared := spec.compared_risks(task.plan, task.outcome)):
        return list(rows)
    revised, by_arm = [], [row for row in pooled if row.quantity in (spec.arm_risk, "count")]
    for row in rows:
        table = _table(task, by_arm, row) if (row.tested or row.quantity) in compared else None
        test = None if table is None else _test_of(row, table, sign)
        if spec.risk_interval == "wald":
            row = row if test is None else _unless_sparse(row, test)
        elif row.quantity == "proportion":
            row = _by_wilson(row)
        elif test is not None and (method := test.methods.get(spec.risk_interval)):
            row = _by_score(row, test, method)
        revised.append(row)
    return revised


def withheld_claims(analysed: Analysed[Analysis]) -> Findings:
    """Says why, if any claim was withheld."""
    design = analysed.task.plan.design
    places = [design.label(str(row.arm)) + design.at(row.visit) for row in analysed.rows if row.note == WITHHELD]
    if not places:
        return Findings()
    message = (
        f"A claim for {listed(dict.fromkeys(places))} is withheld. Fewer than {SPARSE} people in an arm had the event, "
        f"or lacked it, where Wald limits are too narrow, and score limits do not support the claim. "
        "For so few, use 'method: proportions' with 'interval: miettinen_nurminen' or 'newcombe'."
    )
    return analysed.task.notice(message, attention=True)


def is_significant(row: Estimate) -> bool:
    """In either direction."""
    return row.p is not None and row.p < (row.alpha or 1 - LEVEL)


def _test_of(row: Estimate, table: TwoByTwo, sign: int) -> ScoreTest:
    """A comparison is tested for superiority."""
    claim, measure = cast(Claim, row.quantity if row.tested else "superiority"), measure_of(row.tested or row.quantity)
    return ScoreTest(table, cast(Measure, measure), claim, row.margin, row.alpha or 1 - LEVEL, sign)


def _unless_sparse(row: Estimate, test: ScoreTest) -> Estimate:
    """Marks a Wald claim that has a sparse cell, and that some score method does not support.

    A comparison keeps its limits. A hypothesis gets that method's limits and p, so that its verdict follows from its
    numbers, also after an adjustment for multiplicity.
    """
    if is_significant(row) and test.doubts_wald():
        scored = (_by_score(row, test, method) for method in test.methods.values())
        return replace(max(scored, key=lambda each: each.p or 0) if row.tested else row, note=WITHHELD)
    return replace(row, note=None) if row.note == WITHHELD else row  # a hypothesis starts with its comparison's note


def _by_wilson(row: Estimate) -> Estimate:
    if row.estimate is None or not row.n:
        return row
    lower, upper = wilson_limits(row.estimate, row.n)
    return replace(row, lower=lower, upper=upper, level=LEVEL, interval="Wilson")


def _by_score(row: Estimate, test: ScoreTest, method: ScoreMethod) -> Estimate:
    """A comparison or hypothesis with the method's limits and p."""
    verdict = test.verdict(method)
    lower, upper = (number(np.exp(limit) if row.measure.is_ratio else limit) for limit in method.limits(verdict.level))
    row = replace(row, lower=lower, upper=upper, level=round(verdict.level, 12), interval=method.name, note=None)
    return replace(row, p=number(verdict.p), met=bool(verdict.met) if row.tested else None)


def _table(task: Task[Analysis], by_arm: Sequence[Estimate], row: Estimate) -> TwoByTwo | None:
    """The counts behind a comparison of two arms' risks at one visit; None for any other row.

    Over imputed data sets they are averages, shrunk by the fraction of information that is missing.
    """
    arms = dict.fromkeys(str(each.arm) for each in by_arm)
    pair = next((each.pair for each in task.contrasts(arms) if each.name == row.arm and each.is_pair), None)
    if row.estimate is None or "category" in row.given or pair is None:
        return None
    given = {name: value for name, value in row.given.items() if name != "hypothesis"}
    own, control = (_counts(pick(by_arm, arm=arm, visit=row.visit), given) * (1 - (row.fmi or 0)) for arm in pair)
    return TwoByTwo(*own, *control) if own.size else None


def _counts(rows: Sequence[Estimate], given: Given) -> Floats:
    """(2, S): an arm's events and people in each stratum. Without strata, its risk implies the events."""
    strata = [(row.estimate, row.n) for row in rows if row.given == given | {"stratum": row.given.get("stratum")}]
    risks = [(row.estimate, row.n) for row in pick(rows, given=given) if row.quantity != "count"]
    implied = [(float(implied_events(risk, size)), size) for risk, size in risks if risk is not None and size]
    return np.array(strata or implied).T
