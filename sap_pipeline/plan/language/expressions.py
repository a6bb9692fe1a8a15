"""Expressions, such as `bdi <= 0.5 * baseline(bdi)`. They are parsed against an allow-list and never executed."""

import ast
import re
import warnings
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from sap_pipeline import limits
from sap_pipeline.errors import suggest
from sap_pipeline.plan.language.advice import expression_advice
from sap_pipeline.plan.section import Refusal

# name -> fewest and most arguments
FUNCTIONS = {
    **dict.fromkeys(("baseline", "missing", "abs", "log", "exp", "sqrt"), (1, 1)),
    **dict.fromkeys(("sum", "mean", "count", "any", "all"), (1, 1)),
    **dict.fromkeys(("min", "max"), (2, 100)),
    "at": (2, 2),
    "round": (1, 2),
    "records": (1, 2),
}
BUILT_IN_NAMES = ("arm", "visit", "time")  # they stand for the design's own values, and for no column
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}  # each comparison, its sides swapped
_OPERATORS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.USub: "negate", ast.Not: "not",
    ast.And: "and", ast.Or: "or", ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">",
    ast.GtE: ">=",
}  # fmt: skip
_QUOTED = re.compile(r"""("[^"]*"|'[^']*'|`[^`]*`|[“”„][^“”]*[“”]|[‘’][^‘’]*[‘’])""")
_SIGNS = str.maketrans({"^": "**", "≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-", "×": "*"})
_ALLOWED = "Use columns, numbers, quoted text, + - * / ^, comparisons, 'in [...]', and, or, not, and 'a if c else b'."


@dataclass(frozen=True)
class Node:
    """`operation` is an operator, a function, or 'name', 'number' or 'text' with a `value`."""

    operation: str
    arguments: tuple["Node", ...] = ()
    value: str | float = ""
    # In records(table, condition) the table is the `value`. The condition's names are a record's, so no walk enters it.
    condition: "Node | None" = None

    def walk(self) -> list["Node"]:
        return [self, *(node for argument in self.arguments for node in argument.walk())]


@dataclass(frozen=True)
class Expression:
    root: Node
    text: str = field(compare=False)

    def __str__(self) -> str:
        return self.text

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(str(node.value) for node in self.root.walk() if node.operation == "name"))

    @property
    def counts(self) -> tuple[Node, ...]:
        """Its calls of records()."""
        return tuple(node for node in self.root.walk() if node.operation == "records")

    @property
    def visits(self) -> tuple[str, ...]:
        return tuple(str(node.arguments[1].value) for node in self.root.walk() if node.operation == "at")


def parse_expression(text: Any) -> Expression:
    if isinstance(text, Expression):
        return text
    if not isinstance(text, str):
        raise Refusal("An expression is needed here.", "Write it on one line, in quotes if it starts with [ or {.")
    if len(text) > limits.EXPRESSION_LENGTH:
        raise Refusal("This expression is too long.", "Split it into derived outcomes.")
    quoted: dict[str, str] = {}
    pieces = _QUOTED.split(" ".join(text.splitlines()).strip())
    for index, piece in enumerate(pieces):
        if index % 2 == 0:
            if "#" in piece:
                raise Refusal("'#' cannot be part of an expression.", "Put a column's name in `backticks`.")
            pieces[index] = piece.translate(_SIGNS)
        elif piece.startswith("`"):
            pieces[index] = f"_quoted_{index}_"
            quoted[pieces[index]] = piece[1:-1]
        else:
            pieces[index] = repr(piece[1:-1])
    advice = expression_advice("x".join(pieces[::2]))
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse("".join(pieces), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        fix = "Compare with '==', join with 'and' or 'or', quote labels, and put names with spaces in `backticks`."
        raise Refusal(f"Cannot read the expression '{text[:200]}'.", advice or fix) from None
    try:
        return Expression(_convert(tree.body, quoted, 0), text)
    except Refusal as refusal:
        raise Refusal(refusal.message, advice or refusal.fix) from None


def _convert(node: ast.expr, quoted: dict[str, str], depth: int) -> Node:
    if depth > limits.EXPRESSION_DEPTH:
        raise Refusal("This expression is nested too deeply.", "Split it into derived outcomes.")

    def apply(operation: str, *arguments: ast.expr) -> Node:
        return Node(operation, tuple(_convert(argument, quoted, depth + 1) for argument in arguments))

    match node:
        case ast.Constant(value=str(text)):
            return Node("text", value=text)
        case ast.Constant(value=int(number) | float(number)) if abs(number) < 1e300:
            return Node("number", value=float(number))
        case ast.Name(id=name):
            return Node("name", value=quoted.get(name, name))
        case ast.Attribute(value=ast.Name() | ast.Attribute() as head, attr=tail) if not tail.startswith("_"):
            return Node("name", value=f"{_convert(head, quoted, depth + 1).value}.{tail}")
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _convert(operand, quoted, depth + 1)
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
            return apply(_OPERATORS[type(operator)], operand)
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return apply(_OPERATORS[type(operator)], left, right)
        case ast.BoolOp(op=operator, values=values):
            return apply(_OPERATORS[type(operator)], *values)
        case ast.IfExp(test=test, body=body, orelse=otherwise):
            return apply("if", test, body, otherwise)
        case ast.Compare(left=left, ops=[ast.In() | ast.NotIn() as sign], comparators=[ast.List(x) | ast.Tuple(x)]) if (
            x
        ):
            member = apply("in", left, *x)
            return member if isinstance(sign, ast.In) else Node("not", (member,))
        case ast.Compare(left=left, ops=signs, comparators=rights) if all(type(s) in _OPERATORS for s in signs):
            sides = apply("and", left, *rights).arguments
            pairs = tuple(Node(_OPERATORS[type(sign)], sides[index : index + 2]) for index, sign in enumerate(signs))
            chain = pairs[0] if len(pairs) == 1 else Node("and", pairs)
            # The middle of a < b < c is there twice, so nested chains would double at each level.
            if len(pairs) > 1 and len(chain.walk()) > limits.EXPRESSION_LENGTH:
                raise Refusal("This expression is too long.", "Split it into derived outcomes.")
            return chain
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return _checked_call(apply(name, *arguments))
    raise Refusal("Part of this expression is not allowed.", _ALLOWED)


def _checked_call(call: Node) -> Node:
    name, arguments = call.operation, call.arguments
    if name not in FUNCTIONS:
        raise Refusal(f"There is no function '{name}'.", suggest(name, FUNCTIONS))
    fewest, most = FUNCTIONS[name]
    if not fewest <= len(arguments) <= most:
        wanted = fewest if fewest == most else f"{fewest} to {most}"
        raise Refusal(f"{name}() was given {len(arguments)} arguments.", f"Give it {wanted}.")
    if name == "at" and arguments[1].operation != "text":
        raise Refusal("at() needs a visit's label in quotes.", 'For example: at(score, "week 12").')
    if name == "round" and len(arguments) == 2 and arguments[1].operation != "number":
        raise Refusal("round() needs a number of decimals.", "For example: round(score, 1).")
    if name == "records" and arguments[0].operation not in ("name", "text"):
        raise Refusal("records() needs the name of a table first.", 'For example: records(falls, injury == "Yes").')
    if name == "records":
        return Node(name, value=arguments[0].value, condition=arguments[1] if arguments[1:] else None)
    return call


ExpressionText = Annotated[
    Expression, PlainValidator(parse_expression), PlainSerializer(str), WithJsonSchema({"type": ["string", "number"]})
]
