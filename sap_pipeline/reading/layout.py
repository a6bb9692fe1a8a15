"""Split a table into parts that each have at most one row for a participant and visit.

ADaM stacks parameters, and REDCap stacks repeating instruments and events that are no visit.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from sap_pipeline.errors import DataError, PlanError, Problem, suggest
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.adam import DERIVATION, PARAMETER_LABEL
from sap_pipeline.reading.cells import as_measure, match, natural_order
from sap_pipeline.reading.cleaning.labels import spellings
from sap_pipeline.reading.redcap.export import EVENT, INSTANCE, INSTRUMENT
from sap_pipeline.reading.table import Table

_COMBINE: dict[str, Callable[[list[float]], float]] = {"sum": sum, "mean": fmean, "min": min, "max": max}


@dataclass(frozen=True)
class Part:
    name: str  # of the plan's table
    table: Table
    by_visit: bool
    repeats: str | None = None  # the repeating instrument or event, if the plan has no rule for its instances


def split(plan: Plan, name: str, table: Table) -> list[Part]:
    spec, design = plan.data[name], plan.design
    whole = Part(name, table, spec.windows is not None or design.visit in table.columns)
    if not (
        spec.parameter
        or spec.participant_rows
        or spec.repeats
        or INSTRUMENT in table.columns
        or INSTANCE in table.columns
    ):
        return [whole]
    parts = list(_parameters(plan, whole)) if spec.parameter else list(_instruments(plan, whole))
    return _without_participant_rows(plan, parts)


def _read_columns(plan: Plan, part: Part) -> list[str]:
    """The part's columns that feed the trial, and do not just identify a row."""
    design, spec = plan.design, plan.data[part.name]
    names = dict.fromkeys(name for name, _, _ in plan.columns_read)
    headers = [header for name in names for header in spec.headers_of(name, design.visits)]
    keys = (design.participant, design.visit)
    return [header for header in dict.fromkeys(headers) if header in part.table.columns and header not in keys]


def _subset(plan: Plan, part: Part, rows: Sequence[int], columns: dict[str, str]) -> Part:
    """These rows of the identifying columns, and of `columns`, which maps each new name to its header."""
    table, windows = part.table, plan.data[part.name].windows
    keys: tuple[str | None, ...] = (
        plan.design.participant,
        plan.design.visit,
        INSTANCE,
        table.find(windows.date) if windows else None,
    )
    keys += (table.find(DERIVATION), PARAMETER_LABEL)
    columns = {key: key for key in keys if key and key in table.columns} | columns
    doubts = {name: table.doubts[header] for name, header in columns.items() if header in table.doubts}
    narrow = replace(table, columns={name: table.columns[header] for name, header in columns.items()}, doubts=doubts)
    return replace(part, table=narrow.select(rows))


def _positions(cells: Sequence[object]) -> dict[object, list[int]]:
    positions = defaultdict(list)
    for index, cell in enumerate(cells):
        positions[cell].append(index)
    return positions


def _parameters(plan: Plan, whole: Part) -> Iterator[Part]:
    """A part for each parameter that the plan names, as in BDI.AVAL. Other parameters' rows are never checked."""
    table, path = whole.table, ("data", whole.name, "parameter")
    cells = table.column(str(plan.data[whole.name].parameter), "for the parameter")
    codes, rows = natural_order(set(cells) - {""}), _positions(cells)
    named: dict[str, dict[str, str]] = defaultdict(dict)
    for name, _, _ in plan.columns_read:
        code, _, header = name.rpartition(".")
        if header in table.columns and (found := match(code, codes)):
            named[found][name] = header
    if not named:
        fix = f"Name columns as PARAMETER.COLUMN, as in 'column: {next(iter(codes), 'BDI')}.AVAL'. {suggest('', codes)}"
        raise PlanError(plan.problem(path, "The plan names no column of any parameter in this table.", fix))
    # What all of a person's rows repeat, such as age, holds even if they have none of these parameters.
    ids, plain = table.columns[str(plan.design.participant)], _read_columns(plan, whole)
    firsts = [indices[0] for indices in _positions(ids).values()]
    own = [header for header in plain if len(set(zip(ids, table.columns[header], strict=True))) == len(firsts)]
    personal = _subset(plan, whole, firsts, {header: header for header in own})
    shared = {
        name: cells for name, cells in personal.table.columns.items() if name in own or name != table.find(DERIVATION)
    }
    yield replace(personal, table=replace(personal.table, columns=shared), by_visit=False)
    for code, columns in named.items():
        yield _subset(plan, whole, rows[code], {header: header for header in plain if header not in own} | columns)


def _instruments(plan: Plan, whole: Part) -> Iterator[Part]:
    """The ordinary rows, and those of each repeating instrument that holds a column that the plan reads."""
    table, rules = whole.table, plan.data[whole.name].repeats
    needs_instrument = rules and INSTANCE not in table.columns  # where only events repeat, the instance is enough
    cells = table.column(INSTRUMENT, "for 'repeats'") if needs_instrument else table.columns.get(INSTRUMENT)
    rows = _positions(cells or [""] * len(table.rows))
    instruments = natural_order(str(name) for name in rows if name)
    events = _repeating_events(plan, table, rows[""])
    for name in rules:
        if not match(name, instruments) and name not in (_rule_for(event, rules) for event in events):
            message, known = f"No row is of a repeating instrument or event '{name}'.", [*instruments, *events]
            raise PlanError(plan.problem(("data", whole.name, "repeats", name), message, suggest(name, known)))
    read = _read_columns(plan, whole)
    filled = {name: [h for h in read if any(table.columns[h][index] for index in rows[name])] for name in instruments}
    elsewhere = {header for headers in filled.values() for header in headers}
    ordinary = [h for h in read if h not in elsewhere or any(table.columns[h][index] for index in rows[""])]
    ruled = {event: key for event in events if (key := _rule_for(event, rules))}
    combined = {index for event in ruled for index in events[event]}
    rest = _subset(plan, whole, [index for index in rows[""] if index not in combined], {h: h for h in ordinary})
    yield replace(rest, repeats=next((event for event in events if event not in ruled), None))
    for event, key in ruled.items():
        part = _subset(plan, whole, events[event], {header: header for header in ordinary})
        yield _combined(plan, part, ordinary, rules[key])
    for name in (name for name in instruments if filled[name]):
        part = _subset(plan, whole, rows[name], {header: header for header in filled[name]})
        rule = rules.get(match(name, rules) or "")
        yield _combined(plan, part, filled[name], rule) if rule else replace(part, repeats=name)


def _repeating_events(plan: Plan, table: Table, rows: list[int]) -> dict[str, list[int]]:
    """A whole event that repeats has an instance and no instrument. Its rows, unless the instances are the visits."""
    events = table.columns.get(EVENT) or table.columns.get(plan.design.visit or "")
    found = defaultdict(list)
    if events and INSTANCE in table.columns and plan.design.visit != INSTANCE:
        for index in (index for index in rows if table.columns[INSTANCE][index]):
            found[events[index]].append(index)
    return found


def _rule_for(event: str, rules: Collection[str]) -> str | None:
    """A rule names its event with or without the arm."""
    near = (name for name in rules if spellings([event], [name], True) or spellings([name], [event], True))
    return next(near, None)


def _combined(plan: Plan, part: Part, headers: list[str], rule: str) -> Part:
    """One row for each participant and visit, from an instrument's instances."""
    table = part.table
    keys = [table.columns[key] for key in (plan.design.participant, plan.design.visit) if key and key in table.columns]
    instance = [as_measure(cell) for cell in table.column(INSTANCE, "for the order of the instances")]
    groups = [sorted(rows, key=instance.__getitem__) for rows in _positions(list(zip(*keys, strict=True))).values()]
    kept = table.select([rows[-1 if rule == "last" else 0] for rows in groups])
    if rule in _COMBINE:
        combined = {header: [_combine(table, header, rows, rule) for rows in groups] for header in headers}
        kept = replace(kept, columns={**kept.columns, **combined})
    return replace(part, table=kept)


def _combine(table: Table, header: str, rows: list[int], rule: str) -> str:
    cells = table.column(header, "")
    values = {index: as_measure(cells[index]) for index in rows if cells[index]}
    if len(texts := {cells[index] for index in values}) == 1 and np.isnan(as_measure(min(texts))):
        return min(texts)  # a label that all instances share, such as the site
    for index, value in values.items():
        if np.isnan(value):
            message = f"'{cells[index][:60]}' is not a number, so the instances have no {rule}."
            raise DataError(Problem(table.place(index, header), message, "Correct it, or use 'first' or 'last'."))
    return f"{_COMBINE[rule](list(values.values())):.15g}" if values else ""


def _without_participant_rows(plan: Plan, parts: list[Part]) -> list[Part]:
    """Rows that are no visit become parts of their own. They never lend a value to a measure taken at visits."""
    visit, labels = plan.design.visit or "", set(plan.data[parts[0].name].participant_rows)
    labels |= {""} if visit == INSTANCE else set()
    if not labels or visit not in parts[0].table.columns:
        return parts
    measures = {name for name, use, _ in plan.columns_read if use != "covariate"}
    result = []
    for part in parts:
        own = _positions([label in labels for label in part.table.columns[visit]])
        if not part.by_visit or not own[True]:
            result.append(part)
            continue
        read = _read_columns(plan, part)
        at_visits = [header for header in read if any(part.table.columns[header][index] for index in own[False])]
        personal = {header: header for header in read if header not in at_visits or header not in measures}
        result.append(_subset(plan, part, own[False], {header: header for header in at_visits}))
        for label in sorted(labels):
            rows = [index for index in own[True] if part.table.columns[visit][index] == label]
            result.append(replace(_subset(plan, part, rows, personal), by_visit=False))
    return result
