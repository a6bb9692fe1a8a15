"""A first plan for a data file, as YAML text with each guess marked."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable

from sap_pipeline.commands.init.exports import Setting, simplified
from sap_pipeline.commands.init.layout import Layout, filled, guess_layout
from sap_pipeline.errors import DataError, Problem
from sap_pipeline.plan.language.formulas import ROLES
from sap_pipeline.reading.cells import YES_NO, kind_of
from sap_pipeline.reading.table import Table

_PREFACE = """\
# A draft made from the data file's columns. It knows nothing of your protocol: check each line marked GUESS, then
# remove the mark. `sap check` tests the plan against the data without fitting anything.
format: 1
title: Trial analysis  # GUESS
seed: 1
"""
_PLAIN = re.compile(r"(?!(null|Null|NULL)$)\w[\w./-]*")
_FEWEST_ITEMS, _MOST_ANSWERS, _MOST_CATEGORIES, _MOST_ROWS = 3, 11, 8, 12
Outcomes = dict[str, dict[str, str]]  # each one's keys, with their values as YAML


def draft(table: Table, file: str, sheet: str | None) -> str:
    table, settings = simplified(table)
    layout = guess_layout(table)
    outcomes, wide = _outcomes(table, layout)
    if not outcomes:
        fix = "Give the file that holds the outcomes too, or start from an example with --example."
        raise DataError(Problem(table.source, "No column looks like an outcome.", fix))
    data = ["data:", "  trial:", f"    file: {_text(file)}", *([f"    sheet: {_text(sheet or '')}"] if sheet else [])]
    data += [f"    {key}: {_setting(value)}  # GUESS" for key, value in settings.items()]
    if wide:
        data += ["    wide:  # GUESS: these measures have a column for each visit"]
        data += [f"      {_text(name)}: {_text(pattern)}" for name, pattern in wide.items()]
    data += [
        f"    # {_inline(note)}" for note in (*table.notes, *(f"{d.message} {d.fix}" for d in table.doubts.values()))
    ]
    listed = ["outcomes:  # GUESS: give each its `label`, `range: [lowest, highest]` and `better: lower` or `higher`"]
    listed += [f"  {_text(name)}: {_mapping(keys.items())}" for name, keys in outcomes.items()]
    sections = (data, _design(layout), listed, _analyses(layout, outcomes), _report(table, layout, outcomes))
    return "\n".join([_PREFACE, *("\n".join(lines) + "\n" for lines in sections if lines)])


def _text(value: str) -> str:
    return value if _PLAIN.fullmatch(value) else json.dumps(value, ensure_ascii=not value.isprintable())


def _inline(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _list(values: Iterable[str]) -> str:
    return f"[{', '.join(map(_text, values))}]"


def _mapping(pairs: Iterable[tuple[str, str]]) -> str:
    return "{" + ", ".join(f"{_text(key)}: {value}" for key, value in pairs) + "}"


def _setting(value: Setting) -> str:
    return _list(value) if isinstance(value, list) else _mapping((key, _setting(own)) for key, own in value.items())


def _design(layout: Layout) -> list[str]:
    visits = _mapping((label, f"{time:g}") for label, time in layout.visits.items())
    lines = [
        "design:",
        f"  participant: {_text(layout.participant)}  # GUESS",
        f"  arm: {_text(layout.arm)}  # GUESS",
        f"  arms: {_list(layout.arms)}",
        f"  control: {_text(layout.arms[0])}  # GUESS",
        *([f"  visit: {_text(layout.visit or '')}  # GUESS"] if layout.visit else []),
        f"  visits: {visits}  # GUESS: each visit's time, in order",
        f"  time_unit: {layout.time_unit}  # GUESS" if layout.time_unit else "  # time_unit: weeks",
    ]
    if layout.baseline:
        lines.append(f"  baseline: {_text(layout.baseline)}  # GUESS: the visit before treatment")
    return lines


def _type_of(table: Table, headers: Iterable[str]) -> str | None:
    cells = {cell for header in headers for cell in filled(table, header)}
    if all(cell in ("0", "1") or cell.casefold() in YES_NO for cell in cells):
        return "binary"
    return "continuous" if kind_of(cells, ()) == "number" else None


def _outcomes(table: Table, layout: Layout) -> tuple[Outcomes, dict[str, str]]:
    """The outcomes, and the pattern of each wide measure."""
    outcomes: Outcomes = {}
    wide: dict[str, str] = {}

    def add(stem: str, headers: list[str], keys: dict[str, str], column: str | None = None) -> str:
        name = re.sub(r"\W+", "_", stem).strip("_") or "outcome"
        while name in (*outcomes, *ROLES) or (name != column and table.find(name)):
            name += "_score"
        keys = keys | {"column": _text(column)} if column and column != name else keys
        outcomes[name] = (
            keys | {"type": "binary"} if "items" not in keys and _type_of(table, headers) == "binary" else keys
        )
        return name

    for pattern, columns in layout.wide.items():
        own = {"visits": _list(visit for visit in layout.visits if visit in columns)}
        name = add(
            pattern.replace("{visit}", ""), list(columns.values()), own if len(columns) < len(layout.visits) else {}
        )
        wide[name] = pattern
    for header, visit in layout.at_one_visit.items():
        if _type_of(table, [header]) and header not in table.doubts:
            add(header, [header], {"visits": _list([visit])}, header)
    single = layout.by_visit if len(layout.visits) > 1 else layout.per_person
    numeric = [header for header in single if _type_of(table, [header]) and header not in table.doubts]
    scales: dict[str, list[str]] = defaultdict(list)
    for header in numeric:
        if (item := re.fullmatch(r"(.*[^0-9])[0-9]+", header)) and len(filled(table, header)) <= _MOST_ANSWERS:
            scales[item[1]].append(header)
    scales = {stem: items for stem, items in scales.items() if len(items) >= _FEWEST_ITEMS}
    for stem, items in scales.items():
        add(stem, items, {"items": _mapping([("columns", _list(items))]), **_own_visits(table, layout, items[0])})
    for header in numeric:
        if not any(header in items for items in scales.values()):
            keys = _own_visits(table, layout, header)
            if header in layout.baseline_columns:
                keys["baseline_column"] = _text(layout.baseline_columns[header])
            add(header, [header], keys, header)
    return outcomes, wide


def _own_visits(table: Table, layout: Layout, header: str) -> dict[str, str]:
    if layout.visit is None:
        return {}
    seen = set(
        filter(None, (cell and v for v, cell in zip(table.columns[layout.visit], table.columns[header], strict=True)))
    )
    return {"visits": _list(visit for visit in layout.visits if visit in seen)} if seen != set(layout.visits) else {}


def _has_baseline(layout: Layout, keys: dict[str, str]) -> bool:
    return "baseline_column" in keys or (layout.baseline is not None and "visits" not in keys)


def _analyses(layout: Layout, outcomes: Outcomes) -> list[str]:
    # With no visits to tell them apart, the outcome is likelier to come after the covariates than before them.
    order = list(outcomes)[:: 1 if len(layout.visits) > 1 else -1]
    name = min(order, key=lambda name: (not _has_baseline(layout, outcomes[name]), "type" in outcomes[name]))
    keys, visits = outcomes[name], list(layout.visits)
    if "type" in keys:
        model = ["method: proportions", "interval: miettinen_nurminen"]
    elif not _has_baseline(layout, keys):
        model = ["method: summary_measure"]
    elif len(visits) - bool(layout.baseline) == 1:
        model = ["method: ancova", "fixed: baseline + arm"]
    else:
        residual = "unstructured" if len(visits) <= 7 else "heterogeneous_ar1"
        model = ["method: linear_mixed", "fixed: baseline * visit + arm * visit", f"residual: {residual}"]
    lines = ["role: primary", f"outcome: {_text(name)}  # GUESS", *model, "hypothesis: {type: superiority}  # GUESS"]
    return [
        "analyses:",
        "  primary:  # GUESS: write here the analysis that your protocol specifies",
        *(f"    {x}" for x in lines),
    ]


def _report(table: Table, layout: Layout, outcomes: Outcomes) -> list[str]:
    if len(layout.visits) == 1:
        return []
    rows = [
        header
        for header in layout.per_person
        if header not in (*table.doubts, *ROLES, *layout.baseline_columns.values(), *layout.at_one_visit)
        and len({arm for arm, cell in zip(table.columns[layout.arm], table.columns[header], strict=True) if cell}) > 1
        and (kind := kind_of(cells := filled(table, header), ())) != "date"
        and (kind == "number" or 1 < len(cells) <= _MOST_CATEGORIES)
    ]
    rows = rows[:_MOST_ROWS] + [name for name, keys in outcomes.items() if _has_baseline(layout, keys)][:_MOST_ROWS]
    return ["report:", f"  baseline: {_list(rows)}  # GUESS: the rows of the baseline table"] if rows else []
