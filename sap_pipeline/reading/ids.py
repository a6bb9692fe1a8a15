"""Ids that differ in form between files, as 007 in one and 7 in another that passed through Excel."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from sap_pipeline.errors import counted, listed
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.cells import folded
from sap_pipeline.reading.table import Table
from sap_pipeline.results.findings import Findings, Listing, Notice

_AS_NUMBER = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+|[1-9]e\+0[5-9]")  # Excel's 1,001 and R's 1e+05


def id_key(text: str) -> tuple[str, ...]:
    """What is left without letter case, leading zeros and punctuation: S-007 is s7, and 1-11 is not 11-1."""
    if _AS_NUMBER.fullmatch(text):
        text = f"{float(text.replace(',', '')):.0f}" if "e" in text else text.replace(",", "")
    pieces = re.findall(r"[0-9]+|[^\W\d_]+|^[-+]|[^\w\s./-]", text.casefold())
    return tuple(piece.lstrip("0") or "0" for piece in pieces) or (text,)


def spelt_as(ids: Sequence[str], known: Collection[str]) -> list[str]:
    """Each id as `known` has it, where exactly one on either side has that form."""
    if all(person in known for person in ids):
        return list(ids)
    theirs, ours = _by_key(known), _by_key(ids)
    same = {own[0]: theirs[key][0] for key, own in ours.items() if len(own) == len(theirs.get(key, ())) == 1}
    return [same.get(person, person) for person in ids]


def _by_key(ids: Iterable[str]) -> dict[tuple[str, ...], list[str]]:
    forms = defaultdict(list)
    for person in dict.fromkeys(ids):
        forms[id_key(person)].append(person)
    return forms


def join_ids(plan: Plan, tables: Mapping[str, Table]) -> tuple[dict[str, Table], Findings]:
    """One spelling for each person. Two forms within one table are two people, so they are never joined."""
    header = str(plan.design.participant)
    ids = {name: set(table.columns[header]) - {""} for name, table in tables.items() if header in table.columns}
    if not plan.design.has_ids or any(spec.types.get(header) == "text" for spec in plan.data.values()):
        return dict(tables), Findings()
    named = {person for rule in plan.exclusions.values() for person in rule.participants}
    same, apart = dict[str, str](), list[list[str]]()
    for forms in (sorted(own) for own in _by_key(set().union(*ids.values())).values() if len(own) > 1):
        holders = [name for name, own in ids.items() for form in forms if form in own]
        # Tables with the same columns may list different people, as each site's own file does.
        layouts = {frozenset(tables[name].columns) for name in holders}
        if len(set(holders)) == len(holders) and len(layouts) > 1:
            same |= dict.fromkeys(forms, max(forms, key=lambda form: (form in named, len(form), form)))
        else:
            apart.append(forms)
    joined = {name: _respelt(table, header, same) if same and name in ids else table for name, table in tables.items()}
    ids = {name: {same.get(person, person) for person in own} for name, own in ids.items()}
    # A table of records may hold few people or none, and a stranger there is an error of its own.
    ids = {name: own for name, own in ids.items() if not plan.data[name].records}
    return joined, _joined(same) + _kept_apart(plan, tables, apart) + _strangers(joined, ids) + _lookalikes(joined, ids)


def _respelt(table: Table, header: str, same: Mapping[str, str]) -> Table:
    def spelt(ids: Sequence[str]) -> list[str]:
        return [same.get(person, person) for person in ids]

    losses = tuple(replace(loss, people=spelt(loss.people)) for loss in table.losses)
    return replace(table, columns={**table.columns, header: spelt(table.columns[header])}, losses=losses)


def _joined(same: Mapping[str, str]) -> Findings:
    rows = tuple((kept, "", f"Also written {form}") for form, kept in sorted(same.items()) if form != kept)
    if not rows:
        return Findings()
    message = (
        f"The ids of {counted(len(set(same.values())), 'participant')} differ between tables in leading zeros, letter "
        "case or punctuation, and were joined. The type 'text' keeps them apart ('types')."
    )
    return Findings(notices=(Notice("note", "read", message),), listings=(Listing("Ids that were joined", rows),))


def _kept_apart(plan: Plan, tables: Mapping[str, Table], groups: list[list[str]]) -> Findings:
    """Two forms that both have a row for one visit are surely two people. The roster tells of letter case."""
    groups = [forms for forms in groups if len(set(map(folded, forms))) > 1]
    for table in tables.values() if groups else ():
        visits = table.columns.get(plan.design.visit or "", [""] * len(table.rows))
        placed = set(zip(table.columns.get(str(plan.design.participant), ()), visits, strict=False))
        times = Counter((id_key(person), visit) for person, visit in placed)
        distinct = {key for (key, _), count in times.items() if count > 1}
        groups = [forms for forms in groups if id_key(forms[0]) not in distinct]
    if not groups:
        return Findings()
    message = (
        "Some ids differ from another only in leading zeros or punctuation. They were read as "
        "different people. If they are, give the ids the type 'text' under 'types'."
    )
    rows = tuple((form, "", f"Resembles {forms[0]}") for forms in sorted(groups) for form in forms[1:])
    listing = Listing("Ids that resemble another", rows)
    return Findings(notices=(Notice("attention", "read", message),), listings=(listing,))


def _lookalikes(tables: Mapping[str, Table], ids: Mapping[str, set[str]]) -> Findings:
    """Ids such as 1-013 and 1013, or P13 and 13, of which each is absent from the other's table."""
    rows = set[tuple[str, str, str]]()
    for first, second in itertools.combinations(ids, 2):
        if ids[first] & ids[second] and set(tables[first].columns) != set(tables[second].columns):
            theirs = {_digits(person): person for person in sorted(ids[second] - ids[first]) if _digits(person)}
            alike = (person for person in ids[first] - ids[second] if _digits(person) in theirs)
            rows.update((person, "", f"Resembles {theirs[_digits(person)]}") for person in alike)
    if not rows:
        return Findings()
    message = (
        f"For {counted(len(rows), 'id')}, another table has no such person, but one with the same digits. They were "
        "read as different people. Check that the tables write ids alike, with the same prefixes and zeros."
    )
    listing = Listing("Ids with the same digits as another", tuple(sorted(rows)))
    return Findings(notices=(Notice("attention", "read", message),), listings=(listing,))


def _digits(person: str) -> str:
    return re.sub("[^0-9]", "", person).lstrip("0")


def _strangers(tables: Mapping[str, Table], ids: Mapping[str, set[str]]) -> Findings:
    """A table that shares nobody with the others has ids of another kind, as SUBJID beside USUBJID."""
    meeting = {
        name
        for pair in itertools.combinations(ids, 2)
        if ids[pair[0]] & ids[pair[1]] or set(tables[pair[0]].columns) == set(tables[pair[1]].columns)
        for name in pair
    }
    if len(ids) < 2 or not (alone := [f"'{name}'" for name in ids if name not in meeting]):
        return Findings()
    message = (
        f"No id of table {listed(alone)} is in another table, so they count as different people. Check that the "
        "tables write ids alike, with the same prefixes and zeros."
    )
    return Findings(notices=(Notice("attention", "read", message),))
