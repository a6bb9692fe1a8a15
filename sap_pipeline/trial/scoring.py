"""From columns to outcomes."""

from collections.abc import Callable
from dataclasses import replace
from graphlib import TopologicalSorter

import numpy as np

from sap_pipeline.errors import PlanError
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.outcomes.outcome import Outcome
from sap_pipeline.reading.cells import as_measure
from sap_pipeline.results.findings import Findings, Removal
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.trial.evaluate import evaluate
from sap_pipeline.trial.event_times.score import score_event_times
from sap_pipeline.trial.levels import level_of_expression
from sap_pipeline.trial.scores import costing, eq5d, items, lookup, reliable_change
from sap_pipeline.trial.strategies import as_input_to, is_recomputed, with_strategies
from sap_pipeline.trial.trial import Column, Trial

_RECIPES: dict[str, Callable[[Trial, str], tuple[Column, Findings]]] = {
    "items": items.score,
    "reliable_change": reliable_change.score,
    "lookup": lookup.score,
    "eq5d": eq5d.score,
    "costing": costing.score,
}


def score(trial: Trial, check: Callable[[str, Floats], Bools] | None = None) -> tuple[Trial, Findings]:
    """Compute every outcome. The cells (n, T) that `check` refuses are missing for all that is computed from them."""
    findings = Findings()
    for name in in_order(trial.plan):
        outcome = trial.plan.outcomes[name]
        if not outcome.kind.by_visit:
            times, found = score_event_times(trial, name)
            trial = replace(trial, event_times={**trial.event_times, name: times})
            trial = trial.with_outcome(name, np.full((1, trial.size, len(trial.visits)), np.nan))
            findings += found
            continue
        column, found = _computed(trial, name)
        values = _on_visits(trial, name, column)
        if outcome.source == "column" and column.by_visit:
            lost = ~np.isnan(column.values[0]) & np.isnan(values[0])
            if lost.any():
                reason = "Recorded at a visit that is not one of the outcome's"
                found += Findings(removals=(Removal("score", reason, "values", trial.by_arm(lost), outcome=name),))
        if outcome.baseline_column:
            trial, values = _with_baseline(trial, name, values)
        if check and outcome.source != "column" and (refused := check(name, values[0])).any():
            trial = replace(trial, refused={**trial.refused, name: refused})
        values = _without_refused(trial, name, values)
        trial = replace(trial, outcomes={**trial.outcomes, name: Column(values, column.levels)})
        findings += found
    return trial, findings


def rescore(trial: Trial) -> Trial:
    """Compute derived outcomes again, after people or values were removed, imputed or shifted.

    The estimand's strategies are applied again to each.
    """
    for name in in_order(trial.plan):
        if name not in trial.outcomes:
            continue
        values = trial.outcomes[name].values
        if is_recomputed(trial, name):
            column = _computed(as_input_to(trial, name), name)[0]
            values = _without_refused(trial, name, _on_visits(trial, name, column))
        trial = trial.with_outcome(name, with_strategies(trial, name, values))
    return trial


def in_order(plan: Plan) -> list[str]:
    """The outcomes, each after those it is computed from."""
    inputs = {name: [other for other in spec.inputs if other in plan.outcomes] for name, spec in plan.outcomes.items()}
    return list(TopologicalSorter(inputs).static_order())


def coded(outcome: Outcome, column: Column) -> Column:
    """A column of labels in the outcome's own coding. Labels that it does not know become missing."""
    if column.levels is None or (not outcome.kind.ordered and not outcome.levels):
        return column
    known = {label.casefold(): value for label, value in outcome.level_values.items()}
    meanings = [known.get(label.casefold(), np.nan) if known else as_measure(label) for label in column.levels]
    values = column.decoded(meanings)
    if outcome.kind.ordered:
        return Column(values, level=column.level)
    return Column(values - min(known.values()), outcome.levels, level=column.level)


def _computed(trial: Trial, name: str) -> tuple[Column, Findings]:
    outcome = trial.plan.outcomes[name]
    if outcome.derive:
        values = evaluate(trial, outcome.derive, ("outcomes", name, "derive"), strict=True)
        return Column(values, level=level_of_expression(trial, outcome.derive.root)), Findings()
    if outcome.source == "column":
        return coded(outcome, trial.columns[outcome.column or name]), Findings()
    return _RECIPES[outcome.source](trial, name)


def _on_visits(trial: Trial, name: str, column: Column) -> Floats:
    visits = trial.plan.visits_of(name)
    if not column.by_visit and len(visits) > 1:
        message = f"'{name}' has one value for each participant, and not one for each visit."
        fix = f"Say which visit it belongs to, as in 'visits: [{visits[-1]}]', or list its columns under 'wide'."
        raise PlanError(trial.plan.problem(("outcomes", name), message, fix))
    return np.where(np.isin(trial.visits, visits), column.values, np.nan)


def _without_refused(trial: Trial, name: str, values: Floats) -> Floats:
    """A value that failed a check stays missing, unless the estimand set its inputs aside to be imputed."""
    if name not in trial.refused:
        return values
    refused = trial.refused[name] if trial.estimand is None else trial.refused[name] & ~trial.estimand.removed
    return np.where(refused, np.nan, values)


def _with_baseline(trial: Trial, name: str, values: Floats) -> tuple[Trial, Floats]:
    """Take the baseline from its own column, which also fills the baseline visit if the design has one."""
    outcome, plan = trial.plan.outcomes[name], trial.plan
    column = coded(outcome, trial.columns[str(outcome.baseline_column)])
    own = column.per_person()
    if own is None:
        message = f"'{outcome.baseline_column}' differs between a participant's rows."
        raise PlanError(plan.problem(("outcomes", name, "baseline_column"), message, "Give each person one value."))
    at_baseline = np.isin(trial.visits, plan.baseline_visits(name)[-1:]) & (plan.change_of(name) is None)
    values = np.where(at_baseline & np.isnan(values), own.values, values)
    # Formulas and expressions may name the column, and need it at visits that had no row too.
    header = str(outcome.baseline_column)
    if all(header != (other.column or key) for key, other in plan.outcomes.items()):
        trial = replace(trial, columns={**trial.columns, header: trial.columns[header].per_person() or column})
    return replace(trial, baselines={**trial.baselines, name: own.values[:, :, 0]}), values
