"""Give pooled rows score limits and verdicts, or hold their Wald claims against the score methods."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from sap_pipeline.errors import listed
from sap_pipeline.modelling.fit import Analysed, Draws, GivenItems, Key, Series, Task
from sap_pipeline.modelling.hypotheses import harm_sign
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.estimates import WITHHELD, Estimate, number
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.inference.distributions import LEVEL, critical_value, upper_tail
from sap_pipeline.stats.risks.score import MiettinenNurminen, Newcombe, ScoreMethod, wilson_limit
from sap_pipeline.stats.risks.tables import MEASURES, Measure, TwoByTwo

SPARSE = 5  # Wald limits are doubted where a cell of the 2 x 2 table holds fewer people


def with_score_limits(task: Task[Analysis], draws: Draws, rows: Sequence[Estimate], newcombe: bool) -> list[Estimate]:
    """Comparisons and hypotheses by Newcombe's or Miettinen and Nurminen's method, and each risk by Wilson's."""
    revised = []
    for row in rows:
        table = _table(task, draws, row)
        if row.quantity == "proportion" and row.estimate is not None:
            critical = float(critical_value(LEVEL, np.inf))
            lower, upper = wilson_limit(row.estimate, row.n or np.nan, [-critical, critical])
            row = replace(row, lower=number(lower), upper=number(upper), level=LEVEL, interval="Wilson")
        elif table is not None and (methods := _score_methods(table, row)):
            row = _by_score(row, methods[-1 if newcombe else 0], harm_sign(task))
        revised.append(row)
    return revised


def without_sparse_claims(
    task: Task[Analysis], draws: Draws, rows: Sequence[Estimate], measures: Sequence[str] = MEASURES
) -> list[Estimate]:
    """Marks each Wald claim about these measures that has a sparse cell, and that some score method does not support.

    A comparison keeps its limits. A hypothesis gets that method's limits and p, so that its verdict follows from its
    numbers, also after an adjustment for multiplicity.
    """
    revised = []
    for row in rows:
        table = _table(task, draws, row) if (row.tested or row.quantity) in measures and _claims(row) else None
        if table is not None and table.smallest_cell < SPARSE:
            scored = [_by_score(row, method, harm_sign(task)) for method in _score_methods(table, row)]
            if doubts := [each for each in scored if each.p is not None and not _claims(each)]:
                row = replace(max(doubts, key=lambda each: each.p or 0) if row.tested else row, note=WITHHELD)
        revised.append(row)
    return revised


def withheld_claims(analysed: Analysed[Analysis], advice: str) -> Findings:
    """Says why, if any claim was withheld."""
    design = analysed.task.plan.design
    places = [design.label(str(row.arm)) + design.at(row.visit) for row in analysed.rows if row.note == WITHHELD]
    if not places:
        return Findings()
    message = (
        f"A claim for {listed(dict.fromkeys(places))} is withheld. Fewer than {SPARSE} people in an arm had the event, "
        f"or lacked it, where Wald limits are too narrow, and score limits do not support the claim. {advice}"
    )
    return analysed.task.notice(message, attention=True)


def _claims(row: Estimate) -> bool:
    """Whether it is significant, in either direction."""
    return row.p is not None and row.p < (row.alpha or 1 - LEVEL)


def _score_methods(table: TwoByTwo, row: Estimate) -> list[ScoreMethod]:
    """Those that apply. Newcombe's has no strata, and a score for an odds ratio is biased in small ones."""
    measure = cast(Measure, row.tested or row.quantity)
    if len(table.size) == 1:
        return [MiettinenNurminen(table, measure), Newcombe(table, measure)]
    return [] if measure == "odds_ratio" else [MiettinenNurminen(table, measure)]


def _by_score(row: Estimate, method: ScoreMethod, sign: int) -> Estimate:
    """A comparison or hypothesis with the method's limits and p. `sign` is `harm_sign`'s."""
    is_ratio, alpha = row.measure.is_ratio, row.alpha or 1 - LEVEL
    if row.margin is None:
        statistic = float(method.statistic(0.0))
        p, level, right_way = 2 * upper_tail(abs(statistic), np.inf), 1 - alpha, sign * statistic <= 0
    else:
        margin = np.log(row.margin) if is_ratio else row.margin
        sides = (-1, 1) if row.quantity == "equivalence" else (sign,)
        p = np.max([upper_tail(-side * method.statistic(side * margin), np.inf) for side in sides])
        level, right_way = 1 - 2 * alpha, True
    lower, upper = (number(np.exp(limit) if is_ratio else limit) for limit in method.limits(level))
    met = bool(p < alpha and right_way) if row.tested else None
    return replace(
        row, lower=lower, upper=upper, p=number(p), level=round(level, 12), interval=method.name, met=met, note=None
    )


def _table(task: Task[Analysis], draws: Draws, row: Estimate) -> TwoByTwo | None:
    """The counts behind a comparison of two arms' risks; None for any other row.

    Over imputed data sets they are averaged, and shrunk by the fraction of information that is missing.
    """
    if (row.tested or row.quantity) not in MEASURES or row.estimate is None or "category" in row.given:
        return None
    arms = dict.fromkeys(key.arm for key in draws.series if key.quantity == "proportion" and key.arm)
    pair = next((each.pair for each in task.contrasts(arms) if each.name == row.arm), None)
    if pair is None:
        return None
    subgroup = tuple((name, row.given[name]) for name in ("subgroup", "level") if name in row.given)
    own, control = (_counts(draws, arm, row.visit, subgroup) * (1 - (row.fmi or 0)) for arm in pair)
    return TwoByTwo(*own, *control) if own.size else None


def _counts(draws: Draws, arm: str, visit: str | None, subgroup: GivenItems) -> Floats:
    """(2, S): an arm's events and people in each stratum. Without strata, the events are those that its risk implies."""
    strata = [
        series
        for key, series in draws.series.items()
        if key[:3] == ("count", arm, visit) and "stratum" in dict(key.given)
    ]
    risk = draws.series.get(Key("proportion", arm, visit, subgroup))
    if not strata and risk is not None and risk.n is not None:
        strata = [Series(risk.estimate * risk.n, n=risk.n)]
    return np.array([[np.mean(each.estimate), np.mean(np.asarray(each.n))] for each in strata]).T
