"""Sentences for the methods section, with their references."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.models.mixed import Random
from sap_pipeline.plan.language.expressions import Expression
from sap_pipeline.plan.language.formulas import Factor, Formula
from sap_pipeline.plan.model import Plan

_SIGNS = {">=": "≥", "<=": "≤", "!=": "≠", "==": "=", "**": "^", "*": "×", " - ": " − "}
_OVER_VISITS = {"baseline": "baseline {}", "sum": "the total of {} over visits", "mean": "the mean of {} over visits"}
_NAME = r"`[^`]+`|[^\W\d]\w*"
_PIECE = re.compile(
    rf"""\brecords\( ?(?P<table>{_NAME}) ?(?P<then>\)|, ?)|"""
    rf"""(?P<has>\bnot )?\bmissing\((?P<lacked>{_NAME})\)|"""
    rf"""["][^"]*"|'[^']*'|(?P<function>{"|".join(_OVER_VISITS)})\((?P<of>{_NAME})\)|(?P<name>{_NAME})(?![\w(])|\w+|"""
    + "|".join(map(re.escape, _SIGNS))
)


@dataclass(frozen=True, order=True)
class Reference:
    short: str  # as cited in the text
    full: str

    def __str__(self) -> str:
        return f"({self.short})"


@dataclass(frozen=True)
class Prose:
    """Write a reference into the text with an f-string, and list it in `references`."""

    text: str = ""
    references: tuple[Reference, ...] = ()

    def __add__(self, other: "Prose") -> "Prose":
        return Prose(f"{self.text} {other.text}".strip(), self.references + other.references)


def cited(text: str, *references: Reference) -> Prose:
    """`text` has a `{}` for each reference. For sentences that hold none of the user's words."""
    return Prose(text.format(*references), references)


def joined(parts: Iterable[Prose]) -> Prose:
    return sum(parts, Prose())


def terms_in_words(formula: Formula) -> str:
    """'arm, visit and arm by visit'."""
    terms = [" by ".join(_factor(f, len(term) == 1) for f in sorted(term)) for term in formula.terms if term]
    return listed(terms, 100) or "the mean"


def _factor(factor: Factor, in_full: bool) -> str:
    numbers = listed((f"{number:g}" for number in factor.numbers), 100)
    shapes = {
        "piecewise": ("piecewise linear", f" with knots at {numbers}"),
        "rcs": ("restricted cubic spline", f" with knots at {numbers}"),
        "poly": ("polynomial", f" of degree {numbers}"),
        "sqrt": ("square root", ""),
        "log": ("logarithm", ""),
    }
    if factor.function not in shapes:
        return factor.variable
    shape, detail = shapes[factor.function]
    return f"{factor.variable} ({shape}{detail if in_full else ''})"


def random_in_words(random: Random) -> str:
    """'a random intercept and slope for each participant'."""
    effects = {1: "a random intercept", 2: "a random intercept and slope"}
    levels = [
        f"{effects[order]} for each {level}" for level in ("participant", "cluster") if (order := random.order(level))
    ]
    return " and ".join(levels) or "no random effects"


def expression_in_words(plan: Plan, expression: Expression) -> str:
    """With outcomes and columns by their labels and printers' signs. Quoted text stays as it is."""

    def name(text: str) -> str:
        return plan.label_of(text.strip("`"))

    def replaced(match: re.Match[str]) -> str:
        if match["table"]:
            table = match["table"].strip("`").replace("_", " ")
            return f"the number of records of {table}" + ("" if match["then"] == ")" else " (with ")
        if match["lacked"]:
            return f"{'a' if match['has'] else 'no'} value of {name(match['lacked'])}"
        if match["function"]:
            return _OVER_VISITS[match["function"]].format(name(match["of"]))
        return name(match["name"]) if match["name"] else _SIGNS.get(match[0], match[0])

    return _PIECE.sub(replaced, " ".join(expression.text.split()))
