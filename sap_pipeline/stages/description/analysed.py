"""The values behind each analysis: what was observed in its population under its estimand, and what was not."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from sap_pipeline.modelling.inference.pooling import with_limits
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.analysed import AT_BASELINE, data_set_of
from sap_pipeline.results.estimates import ANALYSED, Estimate, number
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.stats.descriptive import summary
from sap_pipeline.trial.trial import Trial


def analysed_values(recorded: Trial, analyses: Iterable[tuple[Analysis, Trial]]) -> tuple[Estimate, ...]:
    """`recorded` is the trial before any estimand. Analyses that see the same data share their rows."""
    rows = (
        row
        for spec, trial in analyses
        for outcome in spec.subjects
        if outcome is not None
        for row in _outcome_rows(recorded, spec, trial, outcome)
    )
    return tuple({row.key: row for row in rows}.values())


def _outcome_rows(recorded: Trial, spec: Analysis, trial: Trial, outcome: str) -> Iterator[Estimate]:
    plan, observed = trial.plan, trial.observed or trial
    visits = spec.reported_visits(plan, outcome)
    if not visits:
        return
    was_recorded = ~np.isnan(recorded.outcomes[outcome].values[0][np.isin(recorded.ids, trial.ids)])
    values, is_analysed = observed.outcomes[outcome].values[0], ~np.isnan(trial.outcomes[outcome].values[0])
    is_observed = ~np.isnan(values)
    after_event = trial.estimand.removed if trial.estimand else np.zeros_like(is_observed)
    fates = {
        "set_aside": was_recorded & ~is_observed,
        "failure_values": after_event & is_observed,
        "filled_in": trial.filled_in.get(outcome, False) & is_observed & ~after_event,
        "imputed": is_analysed & ~is_observed,
        "missing": ~was_recorded & ~is_observed,
    }
    for arm, code in present_arms(trial).items():
        people, row = trial.arm == code, Estimate(ANALYSED, outcome, "", arm, given=data_set_of(spec))
        if plan.has_baseline(outcome) and trial.outcomes[outcome].levels is None:
            start = replace(row, given=row.given | AT_BASELINE)
            yield from _summaries(trial, spec, start, observed.baseline(outcome)[0, people])
        for visit, position in zip(visits, trial.index(visits), strict=True):
            yield from _summaries(trial, spec, replace(row, visit=visit), values[people, position])
            yield from _fates(
                replace(row, visit=visit), {name: cells[people, position] for name, cells in fates.items()}
            )


def _fates(row: Estimate, fates: dict[str, Bools]) -> Iterator[Estimate]:
    for name, cells in fates.items():
        if cells.any():
            yield replace(row, quantity=name, estimate=float(cells.sum()))


def _summaries(trial: Trial, spec: Analysis, row: Estimate, values: Floats) -> Iterator[Estimate]:
    name, found = str(row.outcome), summary(values)
    row, kind = replace(row, n=found["n"]), trial.plan.outcomes[name].kind
    yield replace(row, quantity="observed", estimate=found["n"])
    if kind.summary == "proportion":
        yield replace(row, quantity="count", estimate=float(np.nansum(values)))
        yield replace(row, quantity="proportion", estimate=number(found["mean"]))
    elif kind.summary == "mean" and spec.summarised_by_median(trial.plan, name):
        for quantity in ("median", "lower_quartile", "upper_quartile"):
            yield replace(row, quantity=quantity, estimate=number(found[quantity]))
    elif kind.summary == "mean":
        mean = replace(row, quantity="mean", estimate=number(found["mean"]))
        if found["sd"] > 0:
            mean = with_limits(mean, found["mean"], found["sd"] / np.sqrt(found["n"]), found["n"] - 1, log=False)
        yield from (mean, replace(row, quantity="sd", estimate=number(found["sd"])))
