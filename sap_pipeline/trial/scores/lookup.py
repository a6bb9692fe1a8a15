"""Raw scores converted by the user's table."""

import numpy as np

from sap_pipeline.errors import DataError, Problem, counted, listed
from sap_pipeline.plan.outcomes.lookup import Lookup
from sap_pipeline.reading.cells import as_number
from sap_pipeline.reading.files import read_table
from sap_pipeline.reading.table import Table
from sap_pipeline.results.estimates import SCORING, Estimate
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.stats.arrays import Floats, Ints
from sap_pipeline.trial.trial import Column, Trial

_DECIMALS = 9  # a prorated 12.000000000000002 is 12


def score(trial: Trial, name: str) -> tuple[Column, Findings]:
    spec = trial.plan.outcomes[name].lookup
    assert spec is not None
    table = read_table(trial.plan, spec)
    keys, scores = _raw_scores(table, spec), _numbers(table, spec.score_column, "for the converted score")
    exact = np.round(trial.variable(spec.of).values, _DECIMALS)
    if (level := trial.variable(spec.of).level) == "visit":
        exact = np.where(np.isin(trial.visits, trial.plan.visits_of(name)), exact, np.nan)
    raw = {"none": exact, "nearest": np.floor(exact + 0.5), "up": np.ceil(exact)}[spec.rounding]
    scored = ~np.isnan(raw)
    if len(absent := np.setdiff1d(raw[scored], keys)):
        message = f"There is no row for the raw score {listed(f'{value:g}' for value in absent)} of '{spec.of}'."
        prorated = (absent != np.round(absent)).any()
        fix = "Add 'rounding: up' or 'nearest' to the lookup." if prorated else "Check the table and the items' coding."
        raise DataError(Problem(table.source, message, fix))
    order = np.argsort(keys)
    rows = order[np.searchsorted(keys[order], raw[scored])]
    values = np.full(raw.shape, np.nan)
    values[scored] = scores[rows]

    notes = [f"Lookup table: {note}" for note in table.notes]
    if rounded := int((raw != exact)[scored].sum()):
        notes.append(f"Rounded before the lookup: {counted(rounded, 'raw score')}.")
    notices = tuple(Notice("note", "score", note, outcome=name) for note in notes)
    return Column(values, level=level), Findings(
        _errors(table, spec, name, rows), notices, inputs=((spec.file, table.sha256),)
    )


def _errors(table: Table, spec: Lookup, name: str, rows: Ints) -> tuple[Estimate, ...]:
    """The standard errors of the table's rows that were used, once for each use."""
    if spec.se_column is None:
        return ()
    errors = _numbers(table, spec.se_column, "for the standard error")[rows]
    shares = {"median_se": 0.5, "lowest_se": 0.0, "highest_se": 1.0} if len(errors) else {}
    return tuple(
        Estimate(SCORING, name, quantity, estimate=float(np.quantile(errors, share)), n=float(len(errors)))
        for quantity, share in shares.items()
    )


def _raw_scores(table: Table, spec: Lookup) -> Floats:
    keys, seen = np.round(_numbers(table, spec.raw_column, "for the raw score"), _DECIMALS), set()
    for index, key in enumerate(keys):
        if key in seen:
            place = table.place(index, spec.raw_column)
            raise DataError(Problem(place, f"The raw score {key:g} is listed twice.", "Keep one row for it."))
        seen.add(key)
    return keys


def _numbers(table: Table, header: str, purpose: str) -> Floats:
    texts = table.column(header, purpose)
    values = np.array([as_number(text) for text in texts])
    if np.isnan(values).any():
        index = int(np.isnan(values).argmax())
        raise DataError(Problem(table.place(index, header), f"'{texts[index]}' is not a number.", "Correct the table."))
    return values
