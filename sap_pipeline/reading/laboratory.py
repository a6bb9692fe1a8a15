"""Laboratory values beyond a limit of detection."""

import re
from collections import defaultdict
from dataclasses import replace

from sap_pipeline.errors import DataError, Problem, counted, listed
from sap_pipeline.plan.data.laboratory import SUBSTITUTES
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.cells import natural_order
from sap_pipeline.reading.table import Table
from sap_pipeline.results.findings import Findings, Notice

_BEYOND = re.compile(r"(?:(?P<below><=?|≤)|>=?|≥)\s*(?P<limit>[0-9]{1,15}(?:\.[0-9]*)?|\.[0-9]+)")
_NOTABLE = 0.15  # share of a measure's values, beyond which substitution distorts means and SDs
_SHOWN = 5


def resolve_limits(plan: Plan, name: str, table: Table) -> tuple[Table, Findings]:
    """The table with a number, or nothing, in place of each value such as `<0.3`."""
    rules = plan.data[name].laboratory
    assert rules is not None
    columns, notices, problems = dict(table.columns), [], list[Problem]()
    for measure, headers in _measures(plan, name, table).items():
        limits: dict[str, list[str]] = defaultdict(list)
        for header in headers:
            cells = columns[header] = list(table.column(header, "for the laboratory rules"))
            for index, match in [(i, match) for i, cell in enumerate(cells) if (match := _BEYOND.fullmatch(cell))]:
                side = "below" if match["below"] else "above"
                if getattr(rules, side) is None:
                    problems.append(_no_rule(table.place(index, header), match[0], side))
                    continue
                limit, factor = float(match["limit"]), SUBSTITUTES[getattr(rules, side)][0]
                cells[index] = "" if factor is None else repr(limit * factor)
                limits[side].append(f"{limit:g}")
        total = sum(bool(cell) for header in headers for cell in table.columns[header])
        notices += [_notice(name, measure, side, getattr(rules, side), found, total) for side, found in limits.items()]
    if problems:
        raise DataError(*problems[:_SHOWN])
    return replace(table, columns=columns), Findings(notices=tuple(notices))


def _measures(plan: Plan, name: str, table: Table) -> dict[str, list[str]]:
    """The file's columns for each measure that the rules apply to."""
    spec = plan.data[name]
    assert spec.laboratory is not None
    read = [column for column, use, _ in plan.columns_read if use == "measure"]
    found = {}
    for measure in spec.laboratory.columns or (spec.days.measures if spec.days else read):
        headers = spec.headers_of(measure, plan.design.visits)
        if spec.laboratory.columns and measure not in spec.wide:
            table.column(measure, "for the laboratory rules")
        found[measure] = [header for header in map(table.find, headers) if header]
    return found


def _no_rule(place: str, cell: str, side: str) -> Problem:
    fix = f"Under 'laboratory', add '{side}: {'half_limit' if side == 'below' else 'limit'}' or another rule."
    return Problem(place, f"'{cell}' is {side} a limit, and the plan has no rule for that.", fix)


def _notice(name: str, measure: str, side: str, rule: str, limits: list[str], total: int) -> Notice:
    notable, verb = len(limits) > _NOTABLE * total, "was" if len(limits) == 1 else "were"
    message = (
        f"Table '{name}': {len(limits):,} of {counted(total, 'value')} of '{measure}' {verb} {side} the laboratory's "
        f"limit ({listed(natural_order(set(limits)))}), and {verb} taken as {SUBSTITUTES[rule][1]}."
    )
    advice = " With so many, means and their limits depend on this rule." if notable else ""
    return Notice("attention" if notable else "note", "read", message + advice)
