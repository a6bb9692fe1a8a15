"""Columns that hold a change from baseline, although the plan does not say so."""

import re
from collections.abc import Mapping

import numpy as np

from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.outcomes.change import Change
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.trial.trial import Column

_CHANGE = re.compile(r"change|chg|cfb|delta|diff(?!i|u)|improvement|reduction", re.IGNORECASE)
_RELATIVE = re.compile(r"pct|perc|%|relative", re.IGNORECASE)


def changes_in_columns(plan: Plan, columns: Mapping[str, Column]) -> tuple[dict[str, Change], Findings]:
    """A name such as `bdi_change` and values that no score could have settle it together. One alone is a doubt."""
    changes, notices = dict[str, Change](), []
    for name, outcome in plan.outcomes.items():
        header = plan.column_of(name)
        if header is None or outcome.baseline_column is None or outcome.change(name) or outcome.levels:
            continue
        values, baseline = (_known(columns[own]) for own in (header, outcome.baseline_column))
        if not values.size or not baseline.size:
            continue
        is_named = bool(_CHANGE.search(header))
        kind: Change = "relative" if is_named and _RELATIVE.search(header) else "absolute"
        off_scale = np.mean(values < 0) > 0.1 and baseline.min() >= 0
        near_zero = abs(values.mean()) < abs(values.mean() - baseline.mean())
        if is_named and (off_scale or (baseline.any() and _zero_at_baseline(plan, columns[header]))):
            changes[name] = kind
            message = f"'{header}' was read as the {kind} change from baseline ('change_from_baseline')."
            notices.append(Notice("note", "read", message, outcome=name))
        elif near_zero and (is_named or off_scale):
            message = (
                f"'{header}' looks like a change from baseline, but was read as a score on the scale of "
                f"'{outcome.baseline_column}'. If it is a change, give the outcome 'change_from_baseline: {kind}'."
            )
            notices.append(Notice("attention", "read", message, outcome=name))
    return changes, Findings(notices=tuple(notices))


def _zero_at_baseline(plan: Plan, column: Column) -> bool:
    if not column.by_visit:
        return False
    values = column.values[:, :, np.isin(list(plan.design.visits), plan.design.baseline)]
    known = values[~np.isnan(values)]
    return bool(known.size) and not known.any()


def _known(column: Column) -> Floats:
    return np.empty(0) if column.levels else column.values[~np.isnan(column.values)]
