"""EQ-5D-5L utilities."""

import numpy as np

from sap_pipeline.errors import DataError
from sap_pipeline.reading.files import read_table
from sap_pipeline.results.findings import Findings, Removal
from sap_pipeline.trial.levels import level_of_names
from sap_pipeline.trial.naming import named_cells
from sap_pipeline.trial.scores.value_sets import BUILT_IN, LEVELS, utilities_from
from sap_pipeline.trial.trial import Column, Trial


def score(trial: Trial, name: str) -> tuple[Column, Findings]:
    plan, spec = trial.plan, trial.plan.outcomes[name].eq5d
    assert spec is not None
    if spec.table is None:
        utilities, findings = BUILT_IN[str(spec.value_set)].utilities, Findings()
    else:
        table = read_table(plan, spec.table)
        utilities, findings = utilities_from(table), Findings(inputs=((spec.table.file, table.sha256),))

    answers = np.stack(np.broadcast_arrays(*(trial.columns[column].values for column in spec.columns)))
    valid = np.isin(answers, np.arange(1, LEVELS + 1))
    invalid = ~valid & ~np.isnan(answers)
    if invalid.any() and plan.checks.ranges != "set_missing":
        fix = "Correct the cell. If it is a code for no answer, such as 9, list it under the table's 'missing'."
        problems = [
            plan.problem(
                ("outcomes", name, "eq5d", "columns"),
                f"'{column}' is not 1, 2, 3, 4 or 5 for participant {named_cells(trial, flags[0])}.",
                fix,
            )
            for column, flags in zip(spec.columns, invalid, strict=True)
            if flags.any()
        ]
        raise DataError(*problems)

    complete, level = np.asarray(valid.all(axis=0)), level_of_names(trial, spec.columns)
    planned = np.isin(trial.visits, plan.visits_of(name)) if level == "visit" else np.True_
    if (lost := ~complete[0] & ~np.isnan(answers[:, 0]).all(axis=0) & planned).any():
        reason = "Not scored: a dimension has no answer from 1 to 5"
        findings += Findings(removals=(Removal("score", reason, "values", trial.by_arm(lost), outcome=name),))
    states = tuple(np.where(valid, answers - 1, 0).astype(int))
    return Column(np.where(complete, utilities[states], np.nan), level=level), findings
