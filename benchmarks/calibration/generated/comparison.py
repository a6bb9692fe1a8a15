"""Whether two runs gave the same numbers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import isclose

from benchmarks.calibration.generated.case import MAIN
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.results import Results

NUMBERS = ("estimate", "se", "lower", "upper", "p", "p_adjusted", "n")
_TOLERANCE = 1e-3  # a fit stops within this share of a standard error of its optimum


def rows_of(results: Results, keep: Callable[[Estimate], bool] = lambda row: True) -> list[Estimate]:
    return [row for row in results.estimates if row.analysis == MAIN and keep(row)]


def is_effect(row: Estimate) -> bool:
    """Whether it is an arm's value or a comparison in the planned data, and no part of how the model is written."""
    return (row.measure.scale is not None or row.measure.role is not None) and "data" not in row.given


def differences(
    expected: Iterable[Estimate], found: Iterable[Estimate], fields: Sequence[str] = NUMBERS
) -> Iterator[str]:
    before, after = ({_key(row): row for row in rows} for rows in (expected, found))
    for key in dict.fromkeys([*before, *after]):
        if key not in before or key not in after:
            yield f"{key} {'is lost' if key in before else 'is new'}"
            continue
        for field in fields:
            one, other = getattr(before[key], field), getattr(after[key], field)
            scale = 1.0 if field.startswith("p") else before[key].se or 1e-3
            if not _close(one, other, scale):
                yield f"{key} has {field} {other} in place of {one}"


def _key(row: Estimate) -> tuple[object, ...]:
    return (*row.key[1:], row.tested)


def _close(one: float | None, other: float | None, scale: float) -> bool:
    if one is None or other is None:
        return one is other
    return isclose(one, other, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE * scale)
