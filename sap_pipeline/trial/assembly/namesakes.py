"""Columns that are named like the design's own `arm`, `visit`, `time` and `baseline`, and so are hidden by them."""

from collections.abc import Iterator, Mapping

import numpy as np

from sap_pipeline.errors import PlanError
from sap_pipeline.plan.language.expressions import Expression
from sap_pipeline.plan.language.formulas import Formula
from sap_pipeline.plan.readings import mentions
from sap_pipeline.results.findings import Notice
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.trial.levels import is_built_in
from sap_pipeline.trial.trial import Column, Trial

MEANINGS = {
    "arm": "the randomised arm",
    "visit": "the planned visit",
    "time": "the visit's planned time",
    "baseline": "the outcome's baseline value",
}


def hidden_columns(trial: Trial, namesakes: Mapping[str, Column]) -> Iterator[Notice]:
    """A notice for each of these columns that the plan seems to name, unless it holds the design's values anyway."""
    plan = trial.plan
    for name, column in namesakes.items():
        for path, part in mentions(plan, name):
            if isinstance(part, Expression) and not is_built_in(trial, name):
                continue
            spec = plan.analyses.get(str(path[1])) if path[0] == "analyses" else None
            if _agrees(trial, name, column, spec.outcomes_used if spec else ()):
                continue
            message = f"In the plan, '{name}' is {MEANINGS[name]}, and not the data's column '{name}', which differs."
            fix = f"To use the column, give its table 'rename: {{{name}: {name}_in_data}}' and write that name."
            if isinstance(part, Formula) and name in ("time", "visit") and len(trial.visits) == 1:
                raise PlanError(plan.problem(path, message, fix))
            yield Notice("attention", "read", f"{message} {fix} Renaming it also ends this notice.")
            break


def _agrees(trial: Trial, name: str, column: Column, outcomes: tuple[str, ...]) -> bool:
    if name == "arm":
        return _same_groups(column.values[0], trial.arm[:, None].astype(float))
    if name == "visit" or (name == "time" and column.levels is not None):
        return _same_groups(column.values[0], trial.times)
    expected = [trial.times] if name == "time" else [trial.baseline(outcome)[0, :, None] for outcome in outcomes]
    return not any((np.abs(column.values[0] - each) > 1e-6 * np.abs(each)).any() for each in expected)


def _same_groups(first: Floats, second: Floats) -> bool:
    """Whether two codings are one under other labels."""
    first, second = np.broadcast_arrays(first, second)
    pairs = np.unique(np.stack([first, second])[:, ~np.isnan(first)], axis=1)
    return len(set(pairs[0])) == len(set(pairs[1])) == pairs.shape[1]
