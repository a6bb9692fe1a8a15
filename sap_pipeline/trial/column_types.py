"""Give a column of text its type: numbers, dates or categories."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sap_pipeline.plan.checker import Use
from sap_pipeline.plan.data.tables import ColumnType
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.cells import (
    YES_NO,
    as_date,
    as_measure,
    as_number,
    kind_of,
    match,
    natural_order,
    usual_spellings,
)
from sap_pipeline.reading.cleaning.headers import fits
from sap_pipeline.trial.trial import Column

PARSERS = {"measure": (as_measure, "a number"), "number": (as_number, "a number"), "date": (as_date, "a date")}
_MANY_LEVELS = 20
_DECLARED = {"number": "measure", "date": "date", "category": "category", "text": "category"}


def declared_type(plan: Plan, table: str, name: str, header: str) -> ColumnType | None:
    """From `types`, or a category for a column with `value_labels` that are not all numbers."""
    spec = plan.data[table]
    names = (name, header, *([header.rpartition(".")[2]] if spec.parameter else []))
    for pattern, kind in reversed(spec.types.items()):
        if any(fits(pattern, own) for own in names):
            return kind
    labels = spec.value_labels.get(match(name, spec.value_labels) or "", {})
    return "category" if any(np.isnan(as_number(label)) for label in labels.values()) else None


def typed(text: NDArray[Any], uses: set[Use], declared: ColumnType | None) -> tuple[Column, str, bool]:
    """The column, its kind, and whether spellings of a category were merged. Unreadable cells become missing."""
    counts = Counter(text.ravel().tolist())
    del counts[""]
    settled = declared is not None and uses == {"covariate"}
    kind = _DECLARED[str(declared)] if settled else kind_of(counts, uses)
    if kind == "number" and not settled and _is_yes_or_no(counts) and not set(counts) <= {"0", "1"}:
        kind = "category"
    levels, same = None, dict[str, str]()
    if kind == "category":
        same = {} if declared == "text" else _same_answers(counts) if _is_yes_or_no(counts) else usual_spellings(counts)
        levels = tuple(natural_order({same.get(label, label) for label in counts}))
        codes = {label: float(code) for code, label in enumerate(levels)}
        meaning = {label: codes[same.get(label, label)] for label in counts}
    else:
        meaning = {cell: PARSERS[kind][0](cell) for cell in counts}
    meaning[""] = np.nan
    values = np.fromiter(map(meaning.__getitem__, text.ravel().tolist()), float).reshape(1, *text.shape)
    return Column(values, levels, kind == "date"), kind, bool(same)


def looks_numeric(column: Column) -> bool:
    """Many categories such as `72 kg` or `07`."""
    levels = column.levels or ()
    return len(levels) > _MANY_LEVELS and 2 * sum(level.lstrip("-(<>")[:1].isdigit() for level in levels) > len(levels)


def _is_yes_or_no(counts: Counter[str]) -> bool:
    return all(label.casefold() in YES_NO or label in ("0", "1") for label in counts)


def _same_answers(counts: Counter[str]) -> dict[str, str]:
    """Y, yes and 1 in one column are one answer."""
    if len(set(map(as_measure, counts))) == len(counts):
        return {}
    return {label: "Yes" if as_measure(label) else "No" for label in counts}
