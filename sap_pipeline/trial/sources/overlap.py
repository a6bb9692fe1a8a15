"""Two tables that give one measure. Where one fills the other's gaps, the plan may have meant just one of them."""

import itertools

from sap_pipeline.errors import counted
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.adam import derivations
from sap_pipeline.reading.audit import Audit
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.trial.placement import Placed
from sap_pipeline.trial.sources.cells import sources_of

_Entries = dict[tuple[int, int], tuple[bool, bool]]  # by person and visit: whether it is filled, and derived


def check_overlaps(plan: Plan, placed: list[Placed], audit: Audit) -> None:
    measures = {
        name: path
        for name, use, path in plan.needs.columns
        if path[0] == "outcomes" and (use != "covariate" or _varies(plan, placed, name))
    }
    for name, path in measures.items():
        tables = _entries(plan, placed, name)
        for (first, ours), (second, theirs) in itertools.permutations(tables.items(), 2):
            shared = any(filled and theirs.get(cell, (False,))[0] for cell, (filled, _) in ours.items())
            gaps = [cell for cell, (filled, _) in theirs.items() if filled and not ours.get(cell, (False,))[0]]
            if not shared or not gaps:
                continue
            message = (
                f"Tables '{first}' and '{second}' both give '{name}', and '{second}' has "
                f"{counted(len(gaps), 'value')} that '{first}' lacks."
            )
            fix = f"Say where the outcome comes from, as in 'table: {first}'."
            is_subset = all(cell in theirs for cell in ours)
            if (is_subset and _same_file(plan, first, second)) or any(theirs[cell][1] for cell in gaps):
                audit.errors.append(plan.problem(path[:2], message, fix))
            elif is_subset or _same_file(plan, first, second):
                audit.findings += Findings(notices=(Notice("attention", "read", f"{message} They were used. {fix}"),))


def _varies(plan: Plan, placed: list[Placed], name: str) -> bool:
    """Whether an expression's column is a measure, and not a person's value that is repeated down their rows."""
    sources = sources_of(plan, placed, name)
    for entry, header, _ in sources if len(sources) > 1 else ():
        cells = entry.table.columns[header]
        values = {
            (person, cells[row]) for person, row in zip(entry.person.tolist(), entry.rows, strict=True) if cells[row]
        }
        if len(values) > len({person for person, _ in values}):
            return True
    return False


def _same_file(plan: Plan, *names: str) -> bool:
    return len({(plan.locate(plan.data[name].file).resolve(), plan.data[name].sheet) for name in names}) == 1


def _entries(plan: Plan, placed: list[Placed], name: str) -> dict[str, _Entries]:
    sources = sources_of(plan, placed, name)
    if len({entry.name for entry, _, _ in sources}) < 2 or len({visits is None for _, _, visits in sources}) > 1:
        return {}
    tables: dict[str, _Entries] = {}
    for entry, header, visits in sources:
        cells, kinds = entry.table.columns[header], derivations(entry.table)
        positions = zip(entry.person.tolist(), itertools.repeat(0) if visits is None else visits.tolist(), strict=False)
        own = {at: (bool(cells[row]), bool(kinds[row])) for at, row in zip(positions, entry.rows, strict=True)}
        tables.setdefault(entry.name, {}).update(own)
    return tables
