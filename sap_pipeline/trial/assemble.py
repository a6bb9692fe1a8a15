"""Join the plan's tables into a `Trial`. Only the columns that the plan uses are typed and checked."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sap_pipeline.errors import Problem, listed, suggest
from sap_pipeline.plan.checker import Use
from sap_pipeline.plan.data.tables import ColumnType, wide_headers
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.readings import mentions, readings_of
from sap_pipeline.reading.audit import Audit, Fault
from sap_pipeline.reading.cells import as_number
from sap_pipeline.reading.table import Table
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.stats.arrays import Bools, Ints
from sap_pipeline.trial.column_types import PARSERS, declared_type, looks_numeric, typed
from sap_pipeline.trial.levels import carried_values, with_level
from sap_pipeline.trial.losses import count_losses
from sap_pipeline.trial.namesakes import MEANINGS
from sap_pipeline.trial.placement import Placed, place_rows
from sap_pipeline.trial.roster import build_roster
from sap_pipeline.trial.trial import Column, Level, Trial


@dataclass(frozen=True)
class Cells:
    """A column's text by participant and visit, (n, T) or (n, 1), and where in the files each cell is."""

    text: NDArray[Any]
    part: Ints  # position in `parts`
    row: Ints
    parts: list[tuple[Table, str]]
    level: Level  # of the tables that hold it
    has_row: Bools  # in those tables, whether or not the cell is filled

    def faults(self, trial: Trial, flags: Bools, complaint: str) -> list[Fault]:
        """A fault for each flagged cell: its text, then `complaint`."""
        return [
            Fault(self.place(person, visit), f"'{self.text[person, visit][:60]}' {complaint}", *names)
            for (person, visit), names in zip(np.argwhere(flags), trial.cells(flags), strict=True)
        ]

    def place(self, person: int, visit: int) -> str:
        table, header = self.parts[int(self.part[person, visit])]
        return table.place(int(self.row[person, visit]), header)


@dataclass(frozen=True)
class Assembled:
    trial: Trial  # with columns, and no outcomes yet
    cells: Mapping[str, Cells]
    unreadable: list[tuple[str, Bools, str]]  # column, the cells that became missing, and what they should be
    namesakes: Mapping[str, Column]  # columns that the plan names, but whose name has a meaning of its own


def assemble(plan: Plan, tables: Mapping[str, Table], audit: Audit) -> Assembled:
    trial = build_roster(plan, tables, audit)
    audit.findings += count_losses(trial, tables)
    placed = place_rows(trial, tables, audit)
    uses: dict[str, set[Use]] = defaultdict(set)
    for name, use, _ in plan.needs.columns:
        uses[name].add(use)
    namesakes = _namesakes(trial, placed)
    if "time" in namesakes and len(trial.visits) == 1:
        uses["time"].add("covariate")
    _check_wide(plan, tables, audit)
    audit.errors += _unread_statements(plan)
    cells = {name: found for name in uses if (found := _gather(trial, placed, name, audit))}
    absent = [(plan.home_of(name)[1], path) for name, _, path in plan.needs.columns if name not in cells]
    audit.errors += _not_in_own_table(plan, placed)
    known = list(_known_names(plan, tables)) if absent else []
    audit.errors += [plan.problem(path, f"No table has a column '{n}'.", _instead(n, known)) for n, path in absent]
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
    return Assembled(replace(trial, columns=columns), cells, unreadable, namesakes)


def _namesakes(trial: Trial, placed: list[Placed]) -> dict[str, Column]:
    design = trial.plan.design
    others = [name for name in MEANINGS if (name, name) not in (("arm", design.arm), ("visit", design.visit))]
    found = {name: _gather(trial, placed, name, Audit()) for name in others if any(mentions(trial.plan, name))}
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
    found = (declared_type(plan, entry.name, own, header) for entry, header, _ in _sources(plan, placed, name))
    return next(filter(None, found), None)


def _type_notices(kinds: Mapping[str, list[str]], merged: list[str]) -> Findings:
    groups = {"numbers": kinds["number"] + kinds["measure"], "categories": kinds["category"], "dates": kinds["date"]}
    read_as = "; ".join(f"{listed(names, 40)} as {kind}" for kind, names in groups.items() if names)
    notices = [Notice("note", "read", f"Columns were read by type ('types'): {read_as}.")] if read_as else []
    message = f"In {listed(merged)}, spellings of a label, such as Yes and yes, were read as one category."
    if merged:
        notices.append(Notice("attention", "read", f"{message} The type 'text' keeps them apart."))
    return Findings(notices=tuple(notices))


def _sources(plan: Plan, placed: list[Placed], name: str) -> list[tuple[Placed, str, Ints | None]]:
    """Each file column that feeds `name`, with the visit of each of its rows. An outcome's own table comes first."""
    table, name = plan.home_of(name)
    found = list(_holders(plan, placed, name))
    return [source for source in found if source[0].name == table] or found


def _not_in_own_table(plan: Plan, placed: list[Placed]) -> Iterator[Problem]:
    """An outcome may take some inputs from other tables, but not its own column, nor all of them."""
    for name, outcome in plan.outcomes.items():
        read = [column for column, _, path in plan.needs.columns if path[:2] == ("outcomes", name)]
        read = [outcome.column] if outcome.column else read
        homes = [entry.name for column in read for entry, _, _ in _sources(plan, placed, column)]
        if outcome.table and homes and outcome.table not in homes:
            message = f"Table '{outcome.table}' has no column '{plan.home_of(read[0])[1]}'."
            yield plan.problem(("outcomes", name, "table"), message, f"It is in table '{homes[0]}'.")


def _holders(plan: Plan, placed: list[Placed], name: str) -> Iterator[tuple[Placed, str, Ints | None]]:
    for entry in placed:
        if pattern := plan.data[entry.name].wide.get(name):
            for position, header in enumerate(wide_headers(pattern, plan.design.visits).values()):
                if header in entry.table.columns:
                    yield entry, header, np.full(len(entry.rows), position)
        elif name in entry.table.columns:
            yield entry, name, entry.visit


def _gather(trial: Trial, placed: list[Placed], name: str, audit: Audit) -> Cells | None:
    sources = _sources(trial.plan, placed, name)
    if not sources:
        return None
    level: Level = "visit" if any(visit is not None for _, _, visit in sources) else "person"
    width = len(trial.visits) if level == "visit" else 1
    shape = (trial.size, width)
    parts = [(entry.table, header) for entry, header, _ in sources]
    cells = Cells(
        np.full(shape, "", object), np.zeros(shape, int), np.zeros(shape, int), parts, level, np.zeros(shape, bool)
    )
    for part, (entry, header, visit) in enumerate(sources):
        person, rows = entry.person, entry.rows
        if visit is None:
            person, rows, visit = person.repeat(width), rows.repeat(width), np.tile(np.arange(width), len(rows))
        text = np.array(entry.table.columns[header], object)[rows]
        before, filled = cells.text[person, visit], text != ""
        differing = np.flatnonzero(filled & (before != "") & (before != text))
        for index in itertools.islice((i for i in differing if not _same_value(text[i], before[i])), 5):
            message = f"'{text[index]}' disagrees with '{before[index]}' in {cells.place(person[index], visit[index])}."
            fix = "Correct one of them. If they are different things, rename one, or give the outcome its 'table'."
            audit.errors.append(Problem(entry.table.place(int(rows[index]), header), message, fix))
        cells.has_row[person, visit] = True
        where = (person[filled], visit[filled])
        cells.text[where], cells.part[where], cells.row[where] = text[filled], part, rows[filled]
    return cells


def _same_value(first: str, second: str) -> bool:
    """Two files may write one value as 46 and 46.0."""
    return "." in first + second and as_number(first) == as_number(second)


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
