"""A result that two tables hold is printed in one of them, and the other refers to it."""

from collections.abc import Sequence
from dataclasses import replace

from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.links import see
from sap_pipeline.results.estimates import Estimate


class _Result(str):
    """Text that knows which result it is, since two results can look alike."""

    identity: tuple[object, ...]


def as_result(text: str, row: Estimate) -> str:
    """A hypothesis's row is the result that it tests, if their limits read the same."""
    given = frozenset(item for item in row.given.items() if item[0] != "hypothesis")
    result = _Result(text)
    result.identity = (
        row.analysis,
        row.outcome,
        row.tested or row.quantity,
        row.arm,
        row.visit,
        row.level,
        given,
        text,
    )
    return result


def printed_once(blocks: Sequence[Block], last: str) -> list[Block]:
    """A result stays in the first table that has it. The table whose key is `last` comes after all the others."""
    keyed = [replace(each, key=each.key or each.caption) if isinstance(each, Table) else each for each in blocks]
    homes: dict[tuple[object, ...], str] = {}
    for table in sorted((each for each in keyed if isinstance(each, Table)), key=lambda each: each.key == last):
        for result in (cell for row in table.rows for cell in row if isinstance(cell, _Result)):
            homes.setdefault(result.identity, table.key)

    def once(cell: str, key: str) -> str:
        return see("", homes[cell.identity]) if isinstance(cell, _Result) and homes[cell.identity] != key else cell

    return [
        replace(each, rows=[[once(cell, each.key) for cell in row] for row in each.rows])
        if isinstance(each, Table)
        else each
        for each in keyed
    ]
