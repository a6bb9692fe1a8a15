"""Numbers as a journal prints them."""

import math
import re
import statistics
from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Protocol

from sap_pipeline.results.estimates import Estimate

NOTHING = "–"


def fixed(value: float | None, decimals: int = 2) -> str:
    """Halves round away from zero, and the minus sign is a true one."""
    if value is None or not math.isfinite(value):
        return NOTHING
    step = Decimal(1).scaleb(-decimals)
    rounded = Decimal(f"{value:.14g}").quantize(step, ROUND_HALF_UP, Context(prec=400))
    return ("−" if rounded < 0 else "") + (f"{abs(rounded):,f}" if abs(rounded) >= 10_000 else f"{abs(rounded):f}")


def plain(value: float | None, digits: int = 4) -> str:
    """As few digits as the value needs, up to `digits` that are significant."""
    if not value:
        return fixed(value, 0)
    text = fixed(value, max(0, digits - 1 - math.floor(math.log10(abs(value)))))
    return text.rstrip("0").rstrip(".") if "." in text else text


def stated(value: float | None) -> str:
    """A value from the plan, with all the digits that the plan gave."""
    return plain(value, 12)


def stated_percent(share: float) -> str:
    return f"{stated(100 * share)}%"


def percent(share: float | None, decimals: int = 1) -> str:
    """With up to two more decimals where rounding would make 'some' into none, or 'nearly all' into all."""
    if share is None:
        return NOTHING
    gap = 100 * min(share, 1 - share)
    enough = (places for places in range(decimals, decimals + 3) if round(gap * 10**places, 9) > 0.5)
    return fixed(100 * share, next(enough, decimals)) + "%"


def p_value(p: float | None) -> str:
    """Two significant digits, and more where rounding would land on a usual alpha."""
    if p is None or p < 0.0001 or p > 0.99:
        return NOTHING if p is None else "<0.0001" if p < 0.5 else ">0.99"
    decimals = 2 if p >= 0.1 else 3 if p >= 0.001 else 4
    while decimals < 6 and round(p, decimals) in (0.05, 0.025, 0.01) and p != round(p, decimals):
        decimals += 1
    return fixed(p, decimals)


def p_phrase(p: float | None) -> str:
    text = p_value(p)
    return f"p {text[0]} {text[1:]}" if text[0] in "<>" else f"p = {text}"


def decimals_for(spreads: Iterable[float | None]) -> int:
    """Enough decimals to show a typical standard error or SD to two significant digits."""
    known = [abs(spread) for spread in spreads if spread]
    return min(12, max(0, 1 - math.floor(math.log10(statistics.median(known))))) if known else 2


def decimals_of(rows: Iterable[Estimate]) -> int:
    """The decimals for rows of one quantity that are read together."""
    rows = list(rows)
    scale = rows[0].measure.scale if rows else None
    if scale == "share":
        return 1
    if scale in ("standardised", "ratio"):
        return 2
    widths = [(row.upper - row.lower) / 4 for row in rows if row.upper is not None and row.lower is not None]
    return decimals_for(widths or [row.estimate and row.estimate / 10 for row in rows])


def scale_of(row: Estimate) -> int:
    return 100 if row.measure.scale == "share" else 1


def on_scale(row: Estimate, value: float | None, decimals: int) -> str:
    """A value of the row's quantity. A small ratio keeps two significant digits, and a large one drops its decimals."""
    if value is not None and value > 0 and row.measure.is_ratio:
        if value < 0.0001:
            return "<0.0001"
        decimals = max(decimals, decimals_for([value])) if value < 0.05 else 0 if value >= 100 else decimals
    return fixed(None if value is None else scale_of(row) * value, decimals)


def point(row: Estimate, decimals: int) -> str:
    return on_scale(row, row.estimate, decimals)


def level_of(row: Estimate) -> str:
    return f"{plain(100 * (row.level or 0.95))}% CI"


def limits(row: Estimate, decimals: int) -> str:
    if row.lower is None or row.upper is None:
        return ""
    return f"{on_scale(row, row.lower, decimals)} to {on_scale(row, row.upper, decimals)}"


def with_limits(row: Estimate | None, decimals: int | None = None) -> str:
    """'1.2 (0.3 to 2.1)'. Proportions are shown as percentages."""
    if row is None or row.estimate is None:
        return NOTHING if row is None else row.note or NOTHING
    decimals = decimals_of([row]) if decimals is None else decimals
    return point(row, decimals) + (f" ({text})" if (text := limits(row, decimals)) else "")


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def lower_first(text: str) -> str:
    return text[:1].lower() + text[1:]


def uncapitalised(label: str) -> str:
    """A user's label within a sentence. One with further capitals, such as a scale's name, stays as it is."""
    return label if any(letter.isupper() for letter in label[1:]) else lower_first(label)


def true_minus(text: str) -> str:
    """For numbers that were formatted elsewhere."""
    return text.replace("-", "−")


def words(name: str) -> str:
    """A plan's name for something, as a heading."""
    return sentence_case(re.sub(r"_+", " ", name))


def bracketed(label: str, details: str) -> str:
    """'Weight (kg)'. A label that ends in brackets of its own shares them."""
    if not details:
        return label
    return f"{label[:-1]}; {details})" if label.endswith(")") and " (" in label else f"{label} ({details})"


class Labelled(Protocol):
    @property
    def label(self) -> str | None: ...


def titled(name: str, entry: Labelled) -> str:
    """What the report calls an entry of the plan."""
    return entry.label or words(name)
