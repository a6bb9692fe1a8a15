"""Lookup tables and value sets are rules for scoring that a plan keeps in a file, so a lock records their contents."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from sap_pipeline.commands.lock.meaning import fingerprint
from sap_pipeline.errors import SapError
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.files import read_table
from sap_pipeline.results.prespecification import Change

_SHOWN = 12  # digits of a hash


def scoring_tables(plan: Plan) -> dict[str, str]:
    """A hash of each table's cells, by its key in the plan. Line endings and the order of rows have no part in it."""
    found = {}
    for path, spec in plan.files.items():
        if path[0] == "outcomes":
            # A plan can be locked before its tables exist, and a run reports one that cannot be read.
            with suppress(SapError):
                columns = dict(sorted(read_table(plan, spec).columns.items()))
                rows = sorted(zip(*columns.values(), strict=True))
                found[".".join(map(str, path))] = fingerprint([list(columns), rows])
    return found


def edited_tables(before: Mapping[str, str], after: Mapping[str, str]) -> Iterator[Change]:
    for key, old in before.items():
        if (new := after.get(key, old)) != old:
            yield Change(f"{key} (the file's contents)", f"hash {old[:_SHOWN]}", f"hash {new[:_SHOWN]}")
