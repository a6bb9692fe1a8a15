"""Write imputed data sets in the long layout that mice's `as.mids` reads."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from sap_pipeline.plan.analyses.imputations.multiple import Imputation
from sap_pipeline.results.findings import Attachment, Findings
from sap_pipeline.results.writers import csv_bytes
from sap_pipeline.stages.imputation.job import Job
from sap_pipeline.stages.imputation.wide import Variable, values_of, variables_of
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.trial.trial import Trial


def export(job: Job[Imputation], variables: Sequence[Variable], imputed: Trial) -> Findings:
    """A row for each data set and participant. Data set 0 is the data before imputation."""
    trial, design, sets = job.trial, job.trial.plan.design, imputed.replicates + 1
    held = {variable.name for variable in variables}
    derived = dict.fromkeys(name for analysis in job.analyses for name in analysis.outcomes if name not in held)
    columns: dict[str, Sequence[object]] = {
        ".imp": np.arange(sets).repeat(trial.size).tolist(),
        ".id": [*range(1, trial.size + 1)] * sets,
        str(design.participant) if design.has_ids else "row": trial.ids.tolist() * sets,
        str(design.arm): [trial.arms[code] for code in trial.arm] * sets,
    }
    for variable in (*variables, *variables_of(trial, derived)):
        drawn = np.broadcast_to(values_of(imputed, variable), (sets - 1, trial.size))
        cells = _cells(trial, variable, np.concatenate([values_of(trial, variable), drawn]))
        columns.setdefault(_header(trial, variable), list(cells))
    # Names that differ only in their punctuation must not share a file.
    names = (re.sub(r"[^\w]", lambda found: f"%{ord(found[0]):02X}", str(name)) for name in job.given.values())
    file = f"CONFIDENTIAL_imputed_{'-'.join(names)}.csv"
    attachment = Attachment(file, csv_bytes(list(columns), zip(*columns.values(), strict=True)))
    return Findings(attachments=(attachment,)) + job.notice(f"the data sets are in {file}, which names participants.")


def _header(trial: Trial, variable: Variable) -> str:
    if variable.home == "baselines":
        return str(trial.plan.outcomes[variable.name].baseline_column)
    return f"{variable.name}.{variable.visit}" if variable.named_visit else variable.name


def _cells(trial: Trial, variable: Variable, values: Floats) -> Iterator[object]:
    is_date = variable.home == "columns" and trial.columns[variable.name].is_date
    for value in values.ravel().tolist():
        if value != value:
            yield "NA"
        elif variable.levels is not None:
            yield variable.levels[int(value)]
        elif is_date:
            yield str(np.datetime64(round(value), "D"))
        else:
            yield int(value) if value.is_integer() else value
