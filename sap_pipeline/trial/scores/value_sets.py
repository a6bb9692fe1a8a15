"""EQ-5D-5L value sets, each as the utility of all 3,125 health states."""

import itertools
import re
from dataclasses import dataclass
from functools import reduce

import numpy as np

from sap_pipeline.errors import DataError, Problem, counted, listed, suggest
from sap_pipeline.plan.outcomes.eq5d import DIMENSIONS
from sap_pipeline.reading.cells import as_number, match
from sap_pipeline.reading.table import Table
from sap_pipeline.stats.arrays import Floats

LEVELS = 5
_ANY_PROBLEM = "any_problem"
_SHAPE = (LEVELS,) * len(DIMENSIONS)


@dataclass(frozen=True)
class ValueSet:
    """Utility is 1, less `any_problem` unless the state is 11111, less a decrement for each dimension."""

    any_problem: float
    decrements: tuple[tuple[float, ...], ...]  # for each dimension, levels 2 to 5

    @property
    def utilities(self) -> Floats:
        """(5, 5, 5, 5, 5), indexed by each answer less one."""
        loss = reduce(np.add.outer, (np.array([0.0, *levels]) for levels in self.decrements)) + self.any_problem
        loss.flat[0] = 0.0
        return np.asarray(np.round(1 - loss, 12))


BUILT_IN = {
    # doi:10.1016/j.jval.2016.01.003
    "netherlands": ValueSet(0.047, (
        (0.035, 0.057, 0.166, 0.203), (0.038, 0.061, 0.168, 0.168), (0.039, 0.087, 0.192, 0.192),
        (0.066, 0.092, 0.360, 0.415), (0.070, 0.145, 0.356, 0.421),
    )),
    # doi:10.1002/hec.3564
    "england": ValueSet(0.0, (
        (0.058, 0.076, 0.207, 0.274), (0.050, 0.080, 0.164, 0.203), (0.050, 0.063, 0.162, 0.184),
        (0.063, 0.084, 0.276, 0.335), (0.078, 0.104, 0.285, 0.289),
    )),
    # doi:10.1007/s40273-018-0615-8
    "germany": ValueSet(0.0, (
        (0.026, 0.042, 0.139, 0.224), (0.050, 0.056, 0.169, 0.260), (0.036, 0.049, 0.129, 0.209),
        (0.057, 0.109, 0.404, 0.612), (0.030, 0.082, 0.244, 0.356),
    )),
    # doi:10.1016/j.jval.2019.02.009
    "usa": ValueSet(0.0, (
        (0.096, 0.122, 0.237, 0.322), (0.089, 0.107, 0.220, 0.261), (0.068, 0.101, 0.255, 0.255),
        (0.060, 0.098, 0.318, 0.414), (0.057, 0.123, 0.299, 0.321),
    )),
}  # fmt: skip


def utilities_from(table: Table) -> Floats:
    """A user's value set: a row for each state, or a row for each dimension and level."""
    if table.find("state"):
        return _by_state(table)
    if table.find("dimension"):
        return _by_decrement(table)
    fix = "Give it the columns 'state' and 'utility', or 'dimension', 'level' and 'decrement'."
    raise DataError(Problem(table.source, "This is not a value set.", fix))


def _by_state(table: Table) -> Floats:
    utilities = np.full(_SHAPE, np.nan)
    cells = [table.column(name, "for the value set") for name in ("state", "utility")]
    for index, (state, text) in enumerate(zip(*cells, strict=True)):
        if not re.fullmatch("[1-5]{5}", state):
            raise _fault(table, index, "state", f"'{state}' is not a health state.", "Write five digits, as in 21354.")
        place = tuple(int(digit) - 1 for digit in state)
        if not np.isnan(utilities[place]):
            raise _fault(table, index, "state", f"The state {state} is given twice.", "Keep one of its rows.")
        if not as_number(text) <= 1:
            raise _fault(table, index, "utility", f"'{text}' is not a utility.", "Give a number, at most 1.")
        utilities[place] = as_number(text)
    if absent := ["".join(map(str, place + 1)) for place in np.argwhere(np.isnan(utilities))]:
        message = f"The value set lacks {counted(len(absent), 'state')}: {listed(absent, 4)}."
        raise DataError(Problem(table.source, message, "Give all 3,125 states."))
    return utilities


def _by_decrement(table: Table) -> Floats:
    cells = [table.column(name, "for the value set") for name in ("dimension", "level", "decrement")]
    wanted = list(itertools.product(DIMENSIONS, "2345"))
    found: dict[tuple[str, str], float] = {}
    known = (*DIMENSIONS, _ANY_PROBLEM)
    for index, (written, level, text) in enumerate(zip(*cells, strict=True)):
        if (dimension := match(written, known)) is None:
            raise _fault(table, index, "dimension", f"There is no dimension '{written}'.", suggest(written, known))
        key = (dimension, "" if dimension == _ANY_PROBLEM else level)
        if key in found or (dimension != _ANY_PROBLEM and key not in wanted):
            fix = f"Give levels 2 to 5 of each dimension once, and '{_ANY_PROBLEM}' at most once."
            raise _fault(table, index, "level", "This level is repeated, or is not 2 to 5.", fix)
        if not 0 <= as_number(text) <= 1:
            fix = "Give what is taken off the utility, from 0 to 1, without a minus sign."
            raise _fault(table, index, "decrement", f"'{text}' is not a decrement.", fix)
        found[key] = as_number(text)
    if absent := [f"{dimension} level {level}" for dimension, level in wanted if (dimension, level) not in found]:
        raise DataError(Problem(table.source, f"The value set lacks {listed(absent, 4)}.", "Add a row for each."))
    decrements = tuple(tuple(found[dimension, level] for level in "2345") for dimension in DIMENSIONS)
    return ValueSet(found.get((_ANY_PROBLEM, ""), 0.0), decrements).utilities


def _fault(table: Table, index: int, column: str, message: str, fix: str) -> DataError:
    return DataError(Problem(table.place(index, column), message, fix))
