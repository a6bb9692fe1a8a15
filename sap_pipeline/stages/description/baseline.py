"""The rows of the baseline table."""

from collections.abc import Sequence

import numpy as np

from sap_pipeline.errors import PlanError, listed
from sap_pipeline.plan.reporting.report import Characteristic
from sap_pipeline.results.estimates import BASELINE, Estimate, number
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.stats.descriptive import skewness, summary
from sap_pipeline.trial.trial import Column, Trial

_SKEWED = 1.0
_MOST_CATEGORIES = 50
_SHOWN = {
    "mean": ("mean", "sd"),
    "median": ("median", "lower_quartile", "upper_quartile"),
    "mean_and_median": ("mean", "sd", "median", "minimum", "maximum"),
}


def baseline_rows(trial: Trial, name: str, spec: Characteristic) -> list[Estimate]:
    column = _at_baseline(trial, name)
    values = column.values[0, :, 0]
    seen = values[~np.isnan(values)]
    if column.is_date:
        raise _refusal(trial, name, f"'{name}' holds dates.", "Derive a number from it, such as an age.")
    if column.levels is not None and spec.summary not in ("auto", "categories"):
        message = f"'{name}' holds categories, which have no {spec.summary.replace('_and_', ' or ')}."
        raise _refusal(trial, name, message, "Remove 'summary'.")
    known = _coded_labels(trial, name, seen) if column.levels is None else {}
    if spec.summary == "categories" or (spec.summary == "auto" and (column.levels or known or spec.levels)):
        return _categories(trial, name, spec, column, known)

    chosen = trial.plan.report.baseline_summary if spec.summary == "auto" else spec.summary
    if chosen == "auto":
        chosen = "median" if abs(skewness(seen)) > _SKEWED else "mean"
    rows = []
    for arm, people in _groups(trial):
        own = values[people]
        found = summary(own) | {
            "minimum": np.fmin.reduce(own, initial=np.nan),
            "maximum": np.fmax.reduce(own, initial=np.nan),
        }
        for quantity in (*_SHOWN[chosen], "missing"):
            rows.append(Estimate(BASELINE, name, quantity, arm, estimate=number(found[quantity]), n=found["n"]))
    return rows


def _at_baseline(trial: Trial, name: str) -> Column:
    column, design = trial.variable(name), trial.plan.design
    if not design.baseline and name not in trial.baselines:
        # What is the same at all of a person's visits can still describe them.
        if (own := column.per_person()) is None:
            fix = "Name the baseline visit under 'design.baseline', or use a column with one value for each person."
            raise _refusal(trial, name, f"'{name}' has no single baseline value.", fix)
        return own
    if column.levels is None or not column.by_visit or name in trial.baselines:
        return Column.of_person(trial.baseline(name), column.levels, column.is_date)
    start = Column(column.values[:, :, trial.index(trial.plan.design.baseline)], column.levels)
    if not start.values.size or (own := start.per_person()) is None:
        fix = "Use a column with one value for each person."
        raise _refusal(trial, name, f"'{name}' has no single baseline value.", fix)
    return own


def _coded_labels(trial: Trial, name: str, seen: Floats) -> dict[float, str]:
    """The categories that numbers stand for, if they do."""
    outcome = trial.plan.outcomes.get(name)
    labels = {value: label for label, value in outcome.level_values.items()} if outcome else {}
    if not labels and (outcome is None or outcome.kind.summary == "proportion"):
        labels = {0.0: "No", 1.0: "Yes"}
    return labels if len(seen) and np.isin(seen, list(labels)).all() else {}


def _categories(
    trial: Trial, name: str, spec: Characteristic, column: Column, known: dict[float, str]
) -> list[Estimate]:
    if known and not (spec.levels and set(spec.levels).isdisjoint(known.values())):
        column = Column(np.where(np.isnan(column.values), np.nan, column.values - min(known)), tuple(known.values()))
    column = column.as_category()
    codes, present = column.values[0, :, 0], column.levels or ()
    held = [label for code, label in enumerate(present) if (codes == code).any()]
    if spec.levels and (others := [label for label in held if label not in spec.levels]):
        raise _refusal(trial, name, f"The data also hold {listed(others)}.", "List every category under 'levels'.")
    # Only a category that the plan declares is shown empty; others belong to excluded people or to later visits.
    labels: Sequence[str] = spec.levels or (present if known or _declared(trial, name) else held)
    if len(labels) > _MOST_CATEGORIES:
        raise _refusal(trial, name, f"'{name}' has {len(labels)} categories.", "Group them in a derived outcome.")

    rows = []
    for arm, people in _groups(trial):
        size = float((~np.isnan(codes[people])).sum())
        for label in labels:
            count = float((codes[people] == present.index(label)).sum()) if label in present else 0.0
            rows.append(Estimate(BASELINE, name, "count", arm, None, {"category": label}, count, n=size))
            share = count / size if size else None
            rows.append(Estimate(BASELINE, name, "proportion", arm, None, {"category": label}, share, n=size))
        rows.append(Estimate(BASELINE, name, "missing", arm, estimate=float(people.sum()) - size, n=size))
    return rows


def _declared(trial: Trial, name: str) -> bool:
    return name in trial.plan.outcomes and bool(trial.plan.outcomes[name].levels)


def _groups(trial: Trial) -> list[tuple[str | None, Bools]]:
    return [*zip(trial.arms, trial.membership, strict=True), (None, np.ones(trial.size, bool))]


def _refusal(trial: Trial, name: str, message: str, fix: str) -> PlanError:
    return PlanError(trial.plan.problem(("report", "baseline", name), message, fix))
