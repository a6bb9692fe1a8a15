"""`method: supplied`: read data sets that were imputed elsewhere, and check them against the trial."""

from collections.abc import Sequence

import numpy as np

from sap_pipeline.errors import DataError, Problem, counted, listed, suggest
from sap_pipeline.plan.analyses.imputations.multiple import Supplied
from sap_pipeline.plan.data.tables import wide_headers
from sap_pipeline.plan.outcomes.types import BINARY, COUNT
from sap_pipeline.reading.cells import as_date, as_measure, as_number, natural_order
from sap_pipeline.reading.files import read_table
from sap_pipeline.reading.ids import spelt_as
from sap_pipeline.reading.table import Table
from sap_pipeline.results.findings import Findings
from sap_pipeline.stages.imputation.job import Job
from sap_pipeline.stages.imputation.wide import Variable, filled, indispensable
from sap_pipeline.stats.arrays import Bools, Floats, Ints
from sap_pipeline.trial.trial import Trial

_ROUNDING = 1e-6  # relative; files often hold fewer digits than the data
_COARSEST = 0.005  # rounding error, in SDs


def supplied(job: Job[Supplied], variables: Sequence[Variable]) -> tuple[Trial, Findings]:
    trial, spec = job.trial, job.spec
    table = read_table(trial.plan, spec)
    rows, strangers = _rows(job, table)
    rows = rows[: job.m]
    values = np.stack([_read(job, table, rows, variable) for variable in variables], axis=1)
    findings = Findings(inputs=((spec.file, table.sha256),))
    for note in table.notes:
        findings += job.notice(f"{spec.file}: {note}")
    if strangers:
        message = f"the file also holds {counted(strangers, 'participant')} outside this population."
        findings += job.notice(f"{message} They are not analysed, but may have informed the imputed values.")
    _check_estimand(job, table, variables, values)
    return filled(trial, variables, values), findings


def _rows(job: Job[Supplied], table: Table) -> tuple[Ints, int]:
    """The file's row (m, n, T or 1) of each data set, person and visit, or -1; and how many people are not ours."""
    trial, design = job.trial, job.trial.plan.design
    numbers = table.column(job.spec.number, "to number the data sets")
    ids = spelt_as(table.column(str(design.participant), "for the participant"), set(trial.ids.tolist()))
    labels = table.column(design.visit, "for the visit") if design.visit and table.find(design.visit) else None
    if "" in numbers:
        place = table.place(list(numbers).index(""), job.spec.number)
        raise DataError(Problem(place, "This row belongs to no data set.", "Fill in its number."))
    sets = {label: at for at, label in enumerate(natural_order(n for n in set(numbers) if as_number(n) != 0))}
    if len(sets) < 2:
        message = f"Column '{job.spec.number}' numbers {counted(len(sets), 'imputed data set')}."
        raise DataError(Problem(table.source, message, "Rubin's rules need at least two."))
    everyone, copies = np.unique(trial.ids, return_inverse=True)
    people = {str(person): at for at, person in enumerate(everyone)}
    visits = {visit: at for at, visit in enumerate(trial.visits)}
    if len(sets) * len(people) > 2 * len(ids) + 1000:
        message = f"There are too few rows for {len(sets):,} data sets of {len(people):,} participants."
        raise DataError(Problem(table.source, message, f"Check that '{job.spec.number}' numbers the data sets."))
    rows = np.full((len(sets), len(people), 1 if labels is None else len(visits)), -1)
    for index, (label, person) in enumerate(zip(numbers, ids, strict=True)):
        if label not in sets or person not in people:
            continue
        if labels is not None and labels[index] not in visits:
            message = f"'{labels[index]}' is not a planned visit."
            raise DataError(Problem(table.place(index, design.visit), message, suggest(labels[index], visits)))
        cell = sets[label], people[person], 0 if labels is None else visits[labels[index]]
        if rows[cell] >= 0:
            message = f"Participant {person} already has this row in data set {label}, row {table.rows[rows[cell]]}."
            raise DataError(Problem(table.place(index), message, "Delete the repeated row."))
        rows[cell] = index
    for label, absent in zip(sets, np.asarray((rows < 0).all(axis=2)), strict=True):
        if absent.any():
            message = f"Data set {label} has no row for participant {listed(everyone[absent])}."
            raise DataError(Problem(table.source, message, "Each data set must hold everyone who is analysed."))
    return rows[:, copies], len(set(ids) - set(people))


def _headers(job: Job[Supplied], variable: Variable, by_visit: bool) -> list[str]:
    """The columns that could hold a variable, the likeliest first."""
    outcome = job.trial.plan.outcomes[variable.name] if variable.home != "columns" else None
    if outcome is not None and variable.home == "baselines":
        return [str(outcome.baseline_column)]
    names = list(dict.fromkeys([(outcome and outcome.column) or variable.name, variable.name]))
    patterns = [job.spec.wide[name] for name in names if name in job.spec.wide and variable.visit]
    once = variable.visit is None or (outcome is not None and len(job.trial.plan.visits_of(variable.name)) == 1)
    headers = [header for pattern in patterns for header in wide_headers(pattern, [str(variable.visit)]).values()]
    if by_visit or once:
        headers += names
    if outcome is not None and outcome.baseline_column and variable.visit in job.trial.plan.design.baseline[-1:]:
        headers.append(outcome.baseline_column)
    return headers


def _read(job: Job[Supplied], table: Table, rows: Ints, variable: Variable) -> Floats:
    """A variable's values (m, n). Observed values stay exactly as the trial has them."""
    trial, by_visit = job.trial, rows.shape[2] > 1
    seen, headers = ~np.isnan(variable.values), _headers(job, variable, by_visit)
    needed = indispensable(trial, variable) & np.isin(trial.arm, trial.arm[seen]) & job.reads(variable)
    header = next((header for header in headers if table.find(header)), None)
    if header is None:
        if not needed.any():
            return np.broadcast_to(variable.values, rows.shape[:2])
        fix = suggest(headers[0], table.columns) if headers else "Name its columns under the imputation's 'wide'."
        raise DataError(Problem(table.source, f"No column holds {variable}, which has missing values.", fix))
    own = rows[:, :, trial.visits.index(variable.visit)] if by_visit and variable.visit else rows.max(axis=2)
    texts = np.array([*table.column(header, "to impute from"), ""], object)[own]
    meaning = {text: _meaning(trial, variable, text) for text in set(texts.flat)}
    values = np.array([meaning[text] for text in texts.flat]).reshape(own.shape)

    def refuse(flags: Bools, complaint: str, fix: str) -> None:
        if flags.any():
            number, person = np.argwhere(flags)[0]
            place = table.place(own[number, person], header) if own[number, person] >= 0 else table.source
            found = f"is '{texts[number, person][:60]}'" if texts[number, person] else "is empty"
            more = f" The same goes for {counted(flags.sum() - 1, 'more cell')}." if flags.sum() > 1 else ""
            message = f"For participant {trial.ids[person]}, {variable} {found}, {complaint}.{more}"
            raise DataError(Problem(place, message, fix))

    refuse(needed & (texts == ""), "so the data set is not complete", "Impute every missing value.")
    refuse(
        np.isnan(values) & (texts != ""), f"which is not a valid {variable.kind.name} value", "Code it as in the data."
    )
    lost = _lost_to_rounding(values[~np.isnan(values)], variable.values[seen])
    differs = seen & (texts != "") & ~np.isclose(values, variable.values, rtol=_ROUNDING, atol=lost)
    refuse(differs, "which is not the observed value", "Impute again from the current data.")
    return np.where(seen, variable.values, values)


def _lost_to_rounding(written: Floats, observed: Floats) -> float:
    """Half of the file's last decimal place, unless that is coarse beside the spread of the data."""
    if not len(observed):
        return 0.0
    places = next((count for count in range(12) if (written.round(count) == written).all()), np.inf)
    half = 0.5 * 10.0**-places
    return float(1e-9 * np.abs(observed).max() + half * (half <= _COARSEST * observed.std()))


def _meaning(trial: Trial, variable: Variable, text: str) -> float:
    if variable.levels is not None:
        return float(variable.levels.index(text)) if text in variable.levels else np.nan
    if variable.home == "columns":
        return as_date(text) if trial.columns[variable.name].is_date else as_measure(text)
    known = {label.casefold(): value for label, value in trial.plan.outcomes[variable.name].level_values.items()}
    value = known.get(text.casefold(), as_measure(text))
    allowed = set(known.values()) or ({0, 1} if variable.kind is BINARY else None)
    whole = variable.kind is not COUNT or (value >= 0 and value.is_integer())
    return value if whole and (allowed is None or value in allowed) else np.nan


def _check_estimand(job: Job[Supplied], table: Table, variables: Sequence[Variable], values: Floats) -> None:
    """A file that was imputed without the estimand would bring back the values that it set aside."""
    trial, same = job.trial, list[bool]()
    for index, variable in enumerate(variables):
        outcome = trial.plan.outcomes.get(variable.name)
        if trial.estimand and outcome and variable.visit and outcome.source == "column":
            column = trial.columns[outcome.column or variable.name]
            if column.by_visit and column.levels is None:
                recorded = column.values[0, :, trial.visits.index(variable.visit)]
                aside = variable.needed & ~np.isnan(recorded)
                same += map(all, np.isclose(values[:, index, aside], recorded[aside], rtol=_ROUNDING).T)
    if same and all(same):
        message = f"Every data set still holds the {counted(len(same), 'value')} that '{job.estimand}' sets aside."
        raise DataError(Problem(table.source, message, "Remove those values before imputing."))
