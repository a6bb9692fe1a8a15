"""Join the plan's tables into a `Trial`. Only the columns that the plan uses are typed and checked."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.errors import Problem, listed, suggest
from sap_pipeline.plan.checker import Use
from sap_pipeline.plan.data.tables import ColumnType, wide_headers
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.readings import mentions, readings_of
from sap_pipeline.reading.audit import Audit
from sap_pipeline.reading.table import Table
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.stats.arrays import Bools
from sap_pipeline.trial.assembly.losses import count_losses
from sap_pipeline.trial.assembly.namesakes import MEANINGS
from sap_pipeline.trial.assembly.roster import build_roster
from sap_pipeline.trial.column_types import PARSERS, declared_type, looks_numeric, typed
from sap_pipeline.trial.levels import carried_values, with_level
from sap_pipeline.trial.placement import Placed, place_rows
from sap_pipeline.trial.records import (
    borrowed_columns,
    gather_records,
    misplaced_column,
    record_labels,
    without_records,
)
from sap_pipeline.trial.sources.cells import Cells, gather_cells, not_in_own_table, sources_of
from sap_pipeline.trial.sources.changes import changes_in_columns
from sap_pipeline.trial.sources.derived_rows import mark_derived_rows
from sap_pipeline.trial.sources.described import file_labels
from sap_pipeline.trial.sources.overlap import check_overlaps
from sap_pipeline.trial.trial import Column, Trial


@dataclass(frozen=True)
class Assembled:
    trial: Trial  # with columns, and no outcomes yet
    cells: Mapping[str, Cells]
    unreadable: list[tuple[str, Bools, str]]  # column, the cells that became missing, and what they should be
    namesakes: Mapping[str, Column]  # columns that the plan names, but whose name has a meaning of its own


def assemble(plan: Plan, all_tables: Mapping[str, Table], audit: Audit) -> Assembled:
    tables = without_records(plan, all_tables)
    trial = build_roster(plan, tables, audit)
    audit.findings += count_losses(trial, all_tables)
    trial = replace(trial, records=gather_records(trial, all_tables, audit))
    wanted = [*plan.needs.columns, *borrowed_columns(plan, all_tables)]
    placed = place_rows(trial, tables, audit)
    uses: dict[str, set[Use]] = defaultdict(set)
    for name, use, _ in wanted:
        uses[name].add(use)
    namesakes = _namesakes(trial, placed)
    if "time" in namesakes and len(trial.visits) == 1:
        uses["time"].add("covariate")
    _check_wide(plan, tables, audit)
    audit.errors += _unread_statements(plan)
    cells = {name: found for name in uses if (found := gather_cells(trial, placed, name, audit))}
    absent = [(plan.home_of(name)[1], path) for name, _, path in wanted if name not in cells]
    audit.errors += not_in_own_table(plan, placed)
    check_overlaps(plan, placed, audit)
    known = list(_known_names(plan, all_tables)) if absent else []
    audit.errors += [
        misplaced_column(plan, all_tables, name, path)
        or plan.problem(path, f"No table has a column '{name}'.", _instead(name, known))
        for name, path in absent
    ]
    doubts = [t.doubts[header] for found in cells.values() for t, header in found.parts if header in t.doubts]
    audit.errors += doubts
    if absent or doubts:
        audit.stop_at_errors()

    columns, unreadable, kinds, merged = {}, [], defaultdict[str, list[str]](list), []
    as_read, readings = dict[str, Column](), readings_of(plan)
    for name, found in cells.items():
        declared = _declared(plan, placed, name)
        column, kind, respelt = typed(found.text, uses[name], declared)
        if (bad := np.isnan(column.values[0]) & (found.text != "")).any():
            unreadable.append((name, bad, PARSERS[kind][1]))
        as_read[name] = replace(column, level=found.level)
        columns[name], doubt = with_level(trial, name, as_read[name], found.has_row, uses[name], readings)
        audit.findings += Findings(notices=(doubt,) if doubt else ())
        if uses[name] == {"covariate"}:
            kinds[kind].append(name)
        if respelt:
            merged.append(name)
        if declared is None and uses[name] == {"covariate"} and looks_numeric(column):
            message = (
                f"'{name}' was read as {len(column.levels or ())} categories, though its cells look like numbers or "
                "dates. Give its type under the table's 'types'."
            )
            audit.findings += Findings(notices=(Notice("attention", "read", message),))
    audit.findings += _type_notices(kinds, merged) + Findings(notices=tuple(carried_values(trial, as_read, columns)))
    trial, derived = mark_derived_rows(trial, cells)
    changes, noticed = changes_in_columns(plan, columns)
    audit.findings += derived + noticed
    plan = plan.with_file_changes(changes)
    return Assembled(
        replace(
            trial,
            plan=plan.with_file_labels(record_labels(plan, all_tables) | file_labels(plan, cells)),
            columns=columns,
        ),
        cells,
        unreadable,
        namesakes,
    )


def _namesakes(trial: Trial, placed: list[Placed]) -> dict[str, Column]:
    design = trial.plan.design
    others = [name for name in MEANINGS if (name, name) not in (("arm", design.arm), ("visit", design.visit))]
    found = {name: gather_cells(trial, placed, name, Audit()) for name in others if any(mentions(trial.plan, name))}
    return {name: typed(cells.text, {"covariate"}, None)[0] for name, cells in found.items() if cells}


def _unread_statements(plan: Plan) -> Iterator[Problem]:
    """A slip in a name under `measured` would leave the column that was meant as it was."""
    read = [name for name, _, _ in plan.columns_read]
    for key, spec in plan.data.items():
        for name in (name for name in spec.measured if name not in read):
            message = f"The plan reads no column '{name}'."
            yield plan.problem(("data", key, "measured", name), message, suggest(name, read))


def _instead(name: str, known: list[str]) -> str:
    return "Name each column: '*' stands for nothing here." if "*" in name else suggest(name, known)


def _known_names(plan: Plan, tables: Mapping[str, Table]) -> Iterator[str]:
    for key, table in tables.items():
        yield from (*plan.data[key].wide, *table.columns)
        if parameter := plan.data[key].parameter:
            ends = {name.rpartition(".")[2] for name, _, _ in plan.columns_read if "." in name} & set(table.columns)
            yield from (f"{code}.{end}" for code in sorted(set(table.column(parameter, ""))) for end in sorted(ends))


def _declared(plan: Plan, placed: list[Placed], name: str) -> ColumnType | None:
    own = plan.home_of(name)[1]
    sources = sources_of(plan, placed, name)
    found = [declared_type(plan, entry.name, own, header) for entry, header, _ in sources]
    found += [entry.table.types.get(header) for entry, header, _ in sources]
    return next(filter(None, found), None)


def _type_notices(kinds: Mapping[str, list[str]], merged: list[str]) -> Findings:
    groups = {"numbers": kinds["number"] + kinds["measure"], "categories": kinds["category"], "dates": kinds["date"]}
    read_as = "; ".join(f"{listed(names, 40)} as {kind}" for kind, names in groups.items() if names)
    notices = [Notice("note", "read", f"Columns were read by type ('types'): {read_as}.")] if read_as else []
    message = f"In {listed(merged)}, spellings of a label, such as Yes and yes, were read as one category."
    if merged:
        notices.append(Notice("attention", "read", f"{message} The type 'text' keeps them apart."))
    return Findings(notices=tuple(notices))


def _check_wide(plan: Plan, tables: Mapping[str, Table], audit: Audit) -> None:
    for key, table in tables.items():
        for name, pattern in plan.data[key].wide.items():
            path, headers = ("data", key, "wide", name), wide_headers(pattern, plan.design.visits)
            users = [
                user
                for user, spec in plan.outcomes.items()
                if name in (plan.home_of(own)[1] for own in (spec.column or user, *spec.same_visit_inputs))
            ]
            wanted = [headers[visit] for outcome in users for visit in plan.visits_of(outcome)]
            if plan.design.visit in table.columns:
                message = f"This table has the visit column '{plan.design.visit}', so it is not wide."
                audit.errors.append(plan.problem(path, message, "Remove 'wide'."))
            elif not any(header in table.columns for header in headers.values()):
                example = next(iter(headers.values()))
                message = f"No column matches this pattern, such as '{example}'."
                audit.errors.append(plan.problem(path, message, suggest(example, table.columns)))
            elif absent := [header for header in dict.fromkeys(wanted) if header not in table.columns]:
                message = f"Table '{key}' has no column {listed(absent)}, so '{name}' is missing for everyone there."
                audit.findings += Findings(notices=(Notice("attention", "read", message),))
