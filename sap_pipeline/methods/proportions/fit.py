"""The fit of `proportions`."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError, counted
from sap_pipeline.methods.proportions.counts import Counts, counts_of
from sap_pipeline.methods.proportions.keys import Proportions
from sap_pipeline.modelling.fit import Analysed, Cell, Fit, GivenItems, Key, Margins, Series, Task
from sap_pipeline.modelling.risks.margins import on_each_scale
from sap_pipeline.modelling.risks.numbers_needed import numbers_needed
from sap_pipeline.modelling.usage import left_out, usage_series
from sap_pipeline.plan.analyses.contrasts import against_control
from sap_pipeline.results.estimates import Estimate, Given, number
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats, divide
from sap_pipeline.stats.inference.distributions import f_tail
from sap_pipeline.stats.risks.contingency import chi_square, fisher_exact
from sap_pipeline.stats.risks.standardisation import Risks
from sap_pipeline.stats.risks.tables import MEASURES, cochran_mantel_haenszel, mantel_haenszel
from sap_pipeline.trial.trial import Trial


def fit(task: Task[Proportions], trial: Trial) -> Fit:
    table = counts_of(task, trial)
    if not table.used.any():
        where = task.plan.design.if_visits(" at these visits")
        raise AnalysisError(f"no participant has a value{where}" + (", and a stratum" if table.gaps else ""))
    margins, series = list[Margins](), usage_series(trial, table.used)
    for t, column in itertools.product(range(len(task.reported_visits)), table.categories):
        margins += _margins(task, table, t, column)
        series |= _count_series(task, table, t, column)
    if task.spec.strata:
        series |= _mantel_haenszel(task, table)
    for code, given in enumerate(_subgroups(task, table) if task.subgroup else ()):
        series[Key("participants", given=given)] = Series(
            ((table.group == code).any(axis=2) * trial.weights).sum(axis=1)
        )
    findings = Findings()
    if task.tests:
        present = ~np.isnan(trial.outcomes[task.outcome].values[0][:, trial.index(task.reported_visits)])
        findings = left_out(task, trial, present, table.gaps) + (
            _idle_strata(task, table) if task.spec.strata else findings
        )
    return Fit(tuple(margins), series, model={"Inference": task.spec.limits_in_words}, findings=findings)


def conclude(analysed: Analysed[Proportions]) -> Findings:
    task = analysed.task
    findings = Findings(tuple(_tests(analysed))) + numbers_needed(analysed)
    if task.spec.interval == "wald" and any(r.quantity == "proportion" and r.estimate in (0, 1) for r in analysed.rows):
        findings += task.notice("A proportion is 0 or 1, where Wald limits are too narrow. Rely on Fisher's test.")
    if any(row.measure.is_ratio and row.estimate is None for row in analysed.rows):
        findings += task.notice(
            "Where nobody in an arm has the event, or everybody does, a ratio may have no estimate."
        )
    return findings


def _subgroups(task: Task[Proportions], table: Counts) -> list[GivenItems]:
    """What the rows of each subgroup are given. Without subgroups, everybody is one."""
    return [(("subgroup", task.subgroup), ("level", level)) for level in table.groups] if task.subgroup else [()]


def _margins(task: Task[Proportions], table: Counts, t: int, column: int) -> Iterator[Margins]:
    """One category's share at one visit. Subgroups share their coefficients, for the test of interaction."""
    visit, counts = task.reported_visits[t], table.counts[:, :, t]
    counts = counts if task.subgroup else counts.sum(axis=2, keepdims=True)
    sizes = counts.sum(axis=3)  # (R, arms, subgroups)
    shares, flat = divide(counts[..., column], sizes).reshape(len(sizes), -1), sizes.reshape(len(sizes), -1)
    identity = np.eye(shares.shape[1])
    risks = Risks(shares, np.nan_to_num(divide(shares * (1 - shares), flat))[:, :, None] * identity)
    picks = identity.reshape(*sizes.shape[1:], 1, -1)
    has_ratios = task.spec.comparisons(task.plan, task.subject) and visit in task.plan.design.follow_up
    measures = () if task.spec.strata else MEASURES if has_ratios else ("risk_difference",)
    for g, subgroup in enumerate(_subgroups(task, table)):
        rows: dict[Cell, Floats] = {(arm, visit): picks[a, g] for a, arm in enumerate(table.arms)}
        own: dict[Cell, Floats] = {(arm, visit): sizes[:, a, g] for a, arm in enumerate(table.arms)}
        margins = Margins(risks.linear(), rows, sizes=own, given=table.categories[column] + subgroup)
        yield from on_each_scale(margins, risks, measures)


def _count_series(task: Task[Proportions], table: Counts, t: int, column: int) -> dict[Key, Series]:
    """Each arm's count, also by subgroup or stratum."""
    visit, given, series = task.reported_visits[t], table.categories[column], {}
    groups = _subgroups(task, table) if task.subgroup else [(("stratum", label),) for label in table.groups]
    for a, arm in enumerate(table.arms):
        counts = table.counts[:, a, t]
        series[Key("count", arm, visit, given)] = Series(counts[..., column].sum(axis=1))
        for g, group in enumerate(groups if table.gaps and task.errors else ()):
            series[Key("count", arm, visit, group)] = Series(counts[:, g, column], n=counts[:, g].sum(axis=1))
    return series


def _mantel_haenszel(task: Task[Proportions], table: Counts) -> dict[Key, Series]:
    series = {}
    for (t, visit), pair in itertools.product(enumerate(task.reported_visits), task.contrasts(table.arms)):
        for measure in MEASURES if visit in task.plan.design.follow_up else MEASURES[:1]:
            effect, variance = mantel_haenszel(table.two_by_two(pair, t), measure)
            series[Key(measure, pair.name, visit)] = Series(effect, variance, log=measure != MEASURES[0], tested=True)
    return series


def _idle_strata(task: Task[Proportions], table: Counts) -> Findings:
    """People whose stratum lacks the other arm are counted in their arm's proportion, but compared with nobody."""
    idle = 0.0
    for t, pair in itertools.product(range(len(task.reported_visits)), task.contrasts(table.arms)):
        strata = table.two_by_two(pair, t)
        idle = max(idle, float(((strata.size + strata.control_size) * (strata.weights == 0))[0].sum()))
    if not idle:
        return Findings()
    message = (
        f"A stratum with one arm only adds nothing to a comparison. Such strata hold {counted(idle, 'participant')}."
    )
    return task.notice(message, attention=True)


def _tests(analysed: Analysed[Proportions]) -> Iterator[Estimate]:
    """Tests of the counts. They cannot be pooled, so with multiple imputation they go with the observed-data rows."""
    task, trial = analysed.task, analysed.trial
    observed = trial.observed if trial.pooling else None
    given: Given = {} if observed is None else {"data": "observed"}
    table = counts_of(task, observed or trial)
    counts, arms = table.counts[0].sum(axis=2), table.arms
    for t, visit in enumerate(task.reported_visits if len(arms) > 1 else ()):
        base = Estimate(task.name, task.subject, "chi_square", visit=visit, given=given)
        statistic, df, p, smallest = chi_square(counts[:, t])
        note = "an expected count is below 5" if smallest < 5 else None
        yield replace(base, estimate=number(statistic), df_numerator=df, p=number(p), note=note)
        for pair in against_control(task.plan.design, arms) if counts.shape[2] == 2 else ():
            p = fisher_exact(counts[[arms.index(arm) for arm in (*pair.reference, pair.name)], t])
            yield replace(base, quantity="fisher_exact", arm=pair.name, p=number(p))
        for pair in task.contrasts(arms) if task.spec.strata else ():
            statistic = float(cochran_mantel_haenszel(table.two_by_two(pair, t))[0])
            row = replace(base, quantity="cochran_mantel_haenszel", arm=pair.name, df_numerator=1.0)
            yield replace(row, estimate=number(statistic), p=number(f_tail(statistic, 1, np.inf)))
