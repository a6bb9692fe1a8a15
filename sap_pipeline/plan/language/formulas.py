"""The right side of a model formula (Wilkinson and Rogers 1973), parsed against an allow-list and never executed."""

import itertools
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from sap_pipeline import limits
from sap_pipeline.errors import suggest
from sap_pipeline.plan.section import Refusal

ROLES = ("arm", "visit", "time", "baseline")
ACTUAL_TIME = "actual_time"  # a role only where the design names its column
FUNCTIONS = ("piecewise", "rcs", "poly", "log", "sqrt", "category")
_SYNONYMS = {"factor": "category", "as.factor": "category", "C": "category"}
_TOKEN = re.compile(r"\s*(`[^`]+`|[^\W\d][\w.]*|\d+\.?\d*(?:[eE][+-]?\d+)?|\.\d+|\S)")
_EXAMPLE = "Write terms as in 'baseline + arm * visit'. Names with spaces go in `backticks`."


@dataclass(frozen=True, order=True)
class Factor:
    variable: str
    function: str = ""
    numbers: tuple[float, ...] = ()  # knots, or a polynomial's degree

    def __str__(self) -> str:
        return f"{self.function}({self.variable})" if self.function else self.variable


Term = frozenset[Factor]  # the empty term is the intercept


@dataclass(frozen=True)
class Formula:
    terms: tuple[Term, ...]  # lower orders first
    text: str = field(compare=False)
    roles: tuple[str, ...] = field(default=ROLES, compare=False)  # the names that stand for no column

    def __str__(self) -> str:
        return self.text

    @property
    def factors(self) -> list[Factor]:
        return sorted({factor for term in self.terms for factor in term})

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(factor.variable for factor in self.factors))

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(name for name in self.variables if name not in self.roles)

    @property
    def times(self) -> tuple[str, ...]:
        """Its variables that say when a value was taken."""
        return tuple(name for name in self.variables if name in self.roles and name not in ("arm", "baseline"))

    def with_factors(self, change: Callable[[Factor], Factor]) -> "Formula":
        """With each factor replaced. The text stays as it was written."""
        terms = _union([], (frozenset(map(change, term)) for term in self.terms))
        return replace(self, terms=tuple(sorted(terms, key=len)))

    def with_effect_modifier(self, column: str) -> "Formula":
        """With a category that may change every term that holds arm, and those terms' margins."""
        modifier, arm = Factor(column, "category"), Factor("arm")
        terms = [frozenset(modifier if f.variable == column else f for f in term) for term in self.terms]
        added = [part | {modifier} for term in terms if arm in term for part in (term - {arm}, term)]
        return replace(self, terms=tuple(sorted(_union([*terms, frozenset({modifier})], added), key=len)))


def term_name(term: Term) -> str:
    return ":".join(map(str, sorted(term)))


def parse_formula(text: Any) -> Formula:
    if isinstance(text, Formula):
        return text
    if not isinstance(text, str) or len(text) > limits.EXPRESSION_LENGTH:
        raise Refusal("A formula is needed here.", _EXAMPLE)
    if "|" in text and not re.search(r"\([^()]*\||\b1\s*\|", text):
        raise Refusal("'|' does not cross terms here.", "For SAS's arm|visit, write arm * visit.")
    if "|" in text:
        raise Refusal("Random effects do not go in 'fixed'.", "Use 'random', as in {participant: 1 + time}.")
    if "~" in text.strip()[1:]:
        raise Refusal("Give only the right side of the formula.", "The left side is the analysis's 'outcome'.")
    parser = _Parser(_TOKEN.findall(text.strip().removeprefix("~")))
    terms = parser.sum(0)
    if parser.tokens:
        raise Refusal(f"Did not expect '{parser.tokens[0]}' in this formula.", _EXAMPLE)
    terms = ([frozenset()] if parser.intercept else []) + [term for term in terms if term]
    if not terms:
        raise Refusal("This formula has no terms.", _EXAMPLE)
    return Formula(tuple(sorted(terms, key=len)), text)


class _Parser:
    """Recursive descent, with R's precedence: + and -, then * and /, then :, then ^."""

    def __init__(self, tokens: list[str]) -> None:
        self.tokens, self.intercept = tokens, True

    def accept(self, *signs: str) -> str:
        return self.tokens.pop(0) if self.tokens and self.tokens[0] in signs else ""

    def expect(self, sign: str, fix: str) -> None:
        if not self.accept(sign):
            raise Refusal(f"Expected '{sign}' in this formula.", fix)

    def sum(self, depth: int) -> list[Term]:
        if depth > limits.EXPRESSION_DEPTH:
            raise Refusal("This formula is nested too deeply.", "Remove some brackets.")
        terms: list[Term] = []
        sign = self.accept("+", "-") or "+"
        while sign:
            if constant := self.accept("0", "1"):
                self.intercept = (constant == "1") == (sign == "+")
            elif sign == "+":
                terms = _union(terms, self.product(depth))
            else:
                removed = self.product(depth)
                terms = [term for term in terms if term not in removed]
            sign = self.accept("+", "-")
        return terms

    def product(self, depth: int) -> list[Term]:
        terms = self.interaction(depth)
        while sign := self.accept("*", "/"):
            right = self.interaction(depth)
            whole: Term = frozenset().union(*terms)
            terms = _union(terms, [*right, *_cross(terms, right)] if sign == "*" else _cross([whole], right))
        return terms

    def interaction(self, depth: int) -> list[Term]:
        terms = self.power(depth)
        while self.accept(":"):
            terms = _cross(terms, self.power(depth))
        return terms

    def power(self, depth: int) -> list[Term]:
        terms = base = self.atom(depth)
        if self.accept("^"):
            order = self.accept("2", "3", "4")
            if not order or len(base) == 1:
                raise Refusal("'^' crosses terms, as in (a + b + c)^2.", "For a curve, use poly(time, 2).")
            for _ in range(int(order) - 1):
                terms = _cross(terms, base)
        return terms

    def atom(self, depth: int) -> list[Term]:
        if self.accept("("):
            terms = self.sum(depth + 1)
            self.expect(")", "Close each bracket.")
            return terms
        name = self.name()
        return [frozenset({self.call(_SYNONYMS.get(name, name)) if self.accept("(") else Factor(name)})]

    def name(self) -> str:
        token = self.tokens.pop(0) if self.tokens else ""
        if not re.fullmatch(r"`[^`]+`|[^\W\d][\w.]*", token):
            raise Refusal(f"Expected a name, but found {repr(token) if token else 'the end of the formula'}.", _EXAMPLE)
        return token.strip("`")

    def call(self, function: str) -> Factor:
        if function == "I":
            raise Refusal("A formula does no arithmetic.", "Write poly(x, 2) for a curve, or 'derive' an outcome.")
        if function not in FUNCTIONS:
            raise Refusal(f"There is no function '{function}' for formulas.", suggest(function, FUNCTIONS))
        variable, numbers = self.name(), list[float]()
        if function == "poly":
            self.expect(",", "Give the degree, as in poly(time, 2).")
            if not (degree := self.accept("1", "2", "3", "4")):
                raise Refusal("A polynomial's degree must be 1 to 4.", "For more freedom, use rcs().")
            numbers = [float(degree)]
        elif function in ("piecewise", "rcs"):
            numbers = self.knots(function)
        self.expect(")", f"{function}() takes one column's name.")
        if function == "category" and variable in ("arm", "visit", "time"):
            return Factor("arm" if variable == "arm" else "visit")
        if variable in ("arm", "visit"):
            raise Refusal(f"{function}({variable}) has no meaning.", "'arm' and 'visit' are categories; 'time' is not.")
        return Factor(variable, function, tuple(numbers))

    def knots(self, function: str) -> list[float]:
        fix = f"Give the knots in rising order, as in {function}(time, [4, 8, 12])."
        self.expect(",", fix)
        self.expect("[", fix)
        knots: list[float] = []
        while not knots or self.accept(","):
            try:
                knots.append(float(self.accept("-") + self.tokens.pop(0)))
            except (ValueError, IndexError):
                raise Refusal("A knot must be a number.", fix) from None
        self.expect("]", fix)
        if not all(map(math.isfinite, knots)) or any(a >= b for a, b in itertools.pairwise(knots)):
            raise Refusal("The knots must be numbers that rise.", fix)
        if function == "rcs" and len(knots) < 3:
            raise Refusal("A restricted cubic spline needs at least three knots.", fix)
        return knots


def _union(first: Iterable[Term], second: Iterable[Term]) -> list[Term]:
    terms = list(dict.fromkeys([*first, *second]))
    if len(terms) > limits.FORMULA_TERMS:
        raise Refusal(f"This formula expands to more than {limits.FORMULA_TERMS} terms.", "Use fewer interactions.")
    return terms


def _cross(left: list[Term], right: list[Term]) -> list[Term]:
    return _union([], (a | b for a in left for b in right))


FormulaText = Annotated[
    Formula, PlainValidator(parse_formula), PlainSerializer(str), WithJsonSchema({"type": ["string", "number"]})
]
