"""Values from rows that an ADaM data set marks as derived, such as a last observation carried forward."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sap_pipeline.errors import listed
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.adam import DERIVATION, SUMMARIES, derivations
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.stats.arrays import Bools
from sap_pipeline.trial.sources.cells import Cells
from sap_pipeline.trial.trial import Trial


def mark_derived_rows(trial: Trial, cells: Mapping[str, Cells]) -> tuple[Trial, Findings]:
    """They are analysed, as the plan's tables keep them, but those that fill a gap do not count as assessed."""
    plan, notices, unseen = trial.plan, [], dict[str, Bools]()
    for name in plan.outcomes:
        columns = [cells[column] for column in _columns_behind(plan, name) if column in cells]
        kinds = np.full((trial.size, len(trial.visits)), "", object)
        for found in (found for found in columns if any(table.find(DERIVATION) for table, _ in found.parts)):
            kinds = np.where(kinds == "", _kinds(found), kinds)
        outcome = plan.outcomes[name]
        if outcome.kind.by_visit:
            kinds[:, ~np.isin(trial.visits, plan.visits_of(name))] = ""
        elif outcome.when is None:
            kinds[:, 1:] = ""  # a time to an event is one value for each person
        if counts := Counter(kinds[kinds != ""].tolist()):
            unseen[name] = ~np.isin(kinds, ["", *SUMMARIES])
            message = (
                f"Values from derived rows were analysed ({DERIVATION}: "
                f"{listed(f'{count:,} {kind}' for kind, count in sorted(counts.items()))}). "
                + ("Those that fill a gap do not count as assessed. " if unseen[name].any() else "")
                + f"For observed values alone, give the table 'keep_rows: {{{DERIVATION}: \"\"}}'."
            )
            notices.append(Notice("attention", "read", message, outcome=name))
    return replace(trial, filled_in=unseen), Findings(notices=tuple(notices))


def _columns_behind(plan: Plan, name: str) -> list[str]:
    """Those that give an outcome its value at a visit."""
    if name not in plan.outcomes:
        return [name]
    outcome = plan.outcomes[name]
    if outcome.derive or outcome.inputs:
        return [column for other in outcome.same_visit_inputs for column in _columns_behind(plan, other)]
    own = (column for column, _, path in plan.needs.columns if path[:2] == ("outcomes", name))
    return [column for column in own if column != outcome.baseline_column]


def _kinds(found: Cells) -> np.ndarray:
    kinds = np.full(found.text.shape, "", object)
    for part, (table, _) in enumerate(found.parts):
        own = (found.part == part) & (found.text != "")
        kinds[own] = np.array([kind.upper() for kind in derivations(table)], object)[found.row[own]]
    return kinds
