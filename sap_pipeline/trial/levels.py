"""Whether a variable belongs to a person or to a visit. It is decided here, and every stage asks `Column.level`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from sap_pipeline.errors import counted
from sap_pipeline.plan.checker import Use
from sap_pipeline.plan.language.expressions import BUILT_IN_NAMES, Node
from sap_pipeline.plan.outcomes.outcome import OVER_VISITS
from sap_pipeline.results.findings import Notice
from sap_pipeline.trial.trial import Column, Level, Trial


def with_level(trial: Trial, name: str, column: Column, uses: set[Use]) -> Column:
    """`column` has the level of the tables that it came from. A table of visits may also hold the person's values.

    With one visit, all are the person's. Otherwise a covariate is, if it never varies within a person and is either
    repeated or from the start. What the plan reads as a measure, or lists under `wide`, belongs to its visit.
    """
    if len(trial.visits) == 1:
        return replace(column, level="person")
    wide = any(name in spec.wide for spec in trial.plan.data.values())
    if uses != {"covariate"} or wide or not column.by_visit or (own := column.per_person()) is None:
        return column
    seen = ~np.isnan(column.values[0])
    later = trial.index(trial.plan.design.follow_up)
    return own if (seen.sum(axis=1) > 1).any() or not seen[:, later[later > 0]].any() else column


def level_of_names(trial: Trial, names: Iterable[str]) -> Level:
    """Of what is computed from these outcomes and columns, at each visit."""
    return "visit" if any(trial.variable(name).by_visit for name in names) else "person"


def level_of_expression(trial: Trial, node: Node) -> Level:
    if node.operation == "name" and node.value in BUILT_IN_NAMES:
        return "person" if node.value == "arm" else "visit"
    if node.operation == "name":
        return trial.variable(str(node.value)).level
    inner = () if node.operation in OVER_VISITS else node.arguments
    return "visit" if any(level_of_expression(trial, each) == "visit" for each in inner) else "person"


def carried_values(trial: Trial, as_read: Mapping[str, Column], columns: Mapping[str, Column]) -> Iterator[Notice]:
    """Where `with_level` gave a derived outcome an input that was not recorded at that visit."""
    plan = trial.plan
    for outcome, spec in plan.outcomes.items():
        inputs = [name for name in dict.fromkeys(spec.same_visit_inputs) if name not in plan.outcomes]
        carried = [name for name in inputs if name in columns and as_read[name].by_visit and not columns[name].by_visit]
        for name in carried:
            seen = ~np.isnan(as_read[name].values[0])
            if filled := int((~seen & seen.any(axis=1)[:, None])[:, trial.index(plan.visits_of(outcome))].sum()):
                # A height taken once, beside a weight at each visit, makes no outcome value by itself.
                varying = any(
                    n in plan.outcomes or (n in columns and columns[n].by_visit) for n in spec.same_visit_inputs
                )
                harmless = varying and seen.sum(axis=1).max() == 1
                message = (
                    f"'{name}' never varies within a person, so their value was also used at "
                    f"{counted(filled, 'visit')} without one. To leave those missing, list '{name}' under 'outcomes'."
                )
                yield Notice("note" if harmless else "attention", "read", message, outcome=outcome)
