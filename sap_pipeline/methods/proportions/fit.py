"""The fit of `proportions`."""

from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.methods.proportions.keys import Proportions
from sap_pipeline.modelling.fit import Analysed, Fit, GivenItems, Key, Margins, Names, Series, Task
from sap_pipeline.modelling.usage import left_out, present_arms, usage_series
from sap_pipeline.plan.analyses.contrasts import against_control
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.results.estimates import Estimate, number
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats, divide
from sap_pipeline.stats.contingency import chi_square, fisher_exact
from sap_pipeline.stats.linear import independent_means
from sap_pipeline.trial.trial import Trial

_NAMES = Names("proportion", "risk_difference", bounds=(0.0, 1.0))


def fit(task: Task[Proportions], trial: Trial) -> Fit:
    visits, arms = task.reported_visits, present_arms(trial)
    used = ~np.isnan(trial.outcomes[task.outcome].values[:, :, trial.index(visits)])
    if not used.any():
        raise AnalysisError("no participant has a value at these visits")
    categories, counts = _counts(task, trial)
    size = counts.sum(axis=3)
    margins, series = [], usage_series(trial, used)
    for column, given in categories.items():
        share = divide(counts[..., column], size)
        for t, visit in enumerate(visits):
            linear = independent_means(share[:, :, t], divide(share * (1 - share), size)[:, :, t])
            rows = {(arm, visit): np.eye(len(arms))[[a]] for a, arm in enumerate(arms)}
            sizes = {(arm, visit): size[:, a, t] for a, arm in enumerate(arms)}
            margins.append(Margins(linear, rows, _NAMES, sizes=sizes, given=given))
            series |= {Key("count", arm, visit, given): Series(counts[:, a, t, column]) for a, arm in enumerate(arms)}
    findings = left_out(task, trial, used[0], {}) if task.tests else Findings()
    return Fit(tuple(margins), series, model={"Inference": "unpooled Wald limits"}, findings=findings)


def conclude(analysed: Analysed[Proportions]) -> Findings:
    """Tests of observed counts. They cannot be pooled, so with imputation they go with the observed-data rows."""
    task, trial = analysed.task, analysed.trial
    given: dict[str, str | float] = {} if trial.observed is None else {"data": "observed"}
    arms = list(present_arms(trial))
    counts = _counts(task, trial.observed or trial)[1][0]
    rows = []
    for t, visit in enumerate(task.reported_visits if len(arms) > 1 else ()):
        base = Estimate(task.name, task.subject, "chi_square", visit=visit, given=given)
        statistic, df, p, smallest = chi_square(counts[:, t])
        note = "an expected count is below 5" if smallest < 5 else None
        rows.append(replace(base, estimate=number(statistic), df_numerator=df, p=number(p), note=note))
        for pair in against_control(task.plan.design, arms) if counts.shape[2] == 2 else ():
            p = fisher_exact(counts[[arms.index(arm) for arm in (*pair.reference, pair.name)], t])
            rows.append(replace(base, quantity="fisher_exact", arm=pair.name, p=number(p)))
    findings = Findings(tuple(rows))
    if any(row.quantity == "proportion" and row.estimate in (0, 1) for row in analysed.rows):
        findings += task.notice("A proportion is 0 or 1, where Wald limits are too narrow. Rely on Fisher's test.")
    return findings


def _counts(task: Task[Proportions], trial: Trial) -> tuple[dict[int, GivenItems], Floats]:
    """The categories to report, by position, and the counts (R or 1, arms, visits, categories)."""
    outcome, column = task.plan.outcomes[task.outcome], trial.outcomes[task.outcome]
    values = column.values[:, :, trial.index(task.reported_visits)]
    if outcome.kind is BINARY:
        codes = {"0": 0.0, "1": 1.0}
    elif column.levels is not None:
        codes = {label: float(code) for code, label in enumerate(column.levels)}
    else:
        codes = outcome.level_values or {f"{value:zg}": value for value in np.unique(values[~np.isnan(values)])}
    members = trial.weights[:, None] * trial.membership[list(present_arms(trial).values())]
    counts = np.stack([members @ (values == code) for code in codes.values()], axis=-1)
    if outcome.kind is BINARY:
        return {1: ()}, counts
    return {position: (("category", label),) for position, label in enumerate(codes)}, counts
