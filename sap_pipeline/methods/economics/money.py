"""Sums of money, and the words that go with them."""

from collections.abc import Iterable

from sap_pipeline.presentation.formats import NOTHING, fixed
from sap_pipeline.results.estimates import Estimate


def money(value: float | None, decimals: int = 0) -> str:
    """Thousands are always separated, so that a column of sums lines up."""
    text = fixed(value, decimals)
    whole, point, rest = text.partition(".")
    return f"{whole[:-3]},{whole[-3:]}{point}{rest}" if len(whole.lstrip("−")) == 4 else text


def money_with_limits(row: Estimate | None, decimals: int = 0) -> str:
    if row is None:
        return NOTHING
    if row.lower is None or row.upper is None:
        return money(row.estimate, decimals)
    return f"{money(row.estimate, decimals)} ({money(row.lower, decimals)} to {money(row.upper, decimals)})"


def money_decimals(values: Iterable[float | None]) -> int:
    """None, unless the sums are small, as where they are in thousands."""
    return 0 if max((abs(value) for value in values if value), default=100) >= 100 else 2


def price(value: float) -> str:
    """A value that the plan states, in full."""
    return f"{value:,.12g}"


def priced_in(currency: str | None, year: int | None) -> str:
    return ", ".join(filter(None, (currency, f"{year} prices" if year else None)))
