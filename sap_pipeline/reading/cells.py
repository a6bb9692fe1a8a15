"""Text cells to numbers, dates and categories."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from datetime import date

import numpy as np

from sap_pipeline.plan.checker import Use

# The bounds keep every number, and its square, finite.
NUMBER = re.compile(r"[+-]?(?:[0-9]{1,40}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE](?:\+?0?[0-9]{1,2}|-[0-9]{1,3}))?")
_CODE = re.compile(r"0[0-9]+")
DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_GAPS = re.compile(r"(?:_x0020_|[\s_])+")  # Access and SharePoint write a header's spaces as _x0020_
YES_NO = {
    **dict.fromkeys(("yes", "y", "true", "checked", "ja", "oui", "sí", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("no", "n", "false", "unchecked", "nein", "nee", "nej", "non", "falsch", "faux"), 0.0),
}


def as_number(text: str) -> float:
    """NaN if the text is not a number."""
    return float(text) if NUMBER.fullmatch(text) else np.nan


def as_measure(text: str) -> float:
    return YES_NO.get(text.casefold(), as_number(text))


def as_date(text: str) -> float:
    """Days since 1970; NaN if the text is not a date."""
    try:
        return float((date.fromisoformat(text) - date(1970, 1, 1)).days) if DATE.fullmatch(text) else np.nan
    except ValueError:
        return np.nan


def folded(label: str) -> str:
    """Without letter case, spaces and underscores. A gap between digits stays: item 1_11 is not item 11_1."""
    text = unicodedata.normalize("NFKC", label).casefold().replace("’", "'").replace("–", "-")
    return _GAPS.sub(lambda gap: "_" * _between_digits(text, *gap.span()), text)


def _between_digits(text: str, start: int, end: int) -> bool:
    return text[start - 1 : start].isdigit() and text[end : end + 1].isdigit()


def match(text: str, labels: Collection[str]) -> str | None:
    """The label that is `text` as written, or else the only one that is the same when `folded`."""
    if text in labels:
        return text
    key = folded(text)
    near = {label for label in labels if folded(label) == key}
    return near.pop() if len(near) == 1 else None


def usual_spellings(counts: Mapping[str, int]) -> dict[str, str]:
    """For each label that is a rarer spelling of another, the commonest spelling."""
    usual: dict[str, str] = {}
    ordered = sorted(counts, key=lambda label: (-counts[label], label))
    spelt = {label: usual.setdefault(folded(label), label) for label in ordered}
    return {label: spelling for label, spelling in spelt.items() if label != spelling}


def natural_order(labels: Iterable[str]) -> list[str]:
    """Sorted so that 'site 2' comes before 'site 10'."""

    def key(label: str) -> tuple[list[str], str]:
        parts = re.split(r"([0-9]+)", label.casefold())
        return [part.zfill(30) if index % 2 else part for index, part in enumerate(parts)], label

    return sorted(labels, key=key)


def kind_of(texts: Collection[str], uses: Collection[Use]) -> str:
    """'measure', 'number', 'date' or 'category', from a column's filled cells and what the plan does with it."""
    if "label" in uses:
        return "category"
    if "measure" in uses:
        return "measure"
    counts = Counter(texts)
    if "visit_date" in uses or _mostly(DATE, counts):
        return "date"
    # Codes such as 006 are labels. A few words among numbers are faults, not a reason to treat ages as categories.
    coded = any(map(_CODE.fullmatch, counts))
    return "number" if not counts or (_mostly(NUMBER, counts) and not coded) else "category"


def _mostly(pattern: re.Pattern[str], counts: Counter[str]) -> bool:
    """Whether most cells, or most distinct cells, fit."""
    fitting = [count for text, count in counts.items() if pattern.fullmatch(text)]
    return 2 * len(fitting) > len(counts) or 2 * sum(fitting) > counts.total()
