"""Compute a plan's expressions on a trial. True and false are 1 and 0, and NaN is missing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from sap_pipeline.errors import PlanError, suggest
from sap_pipeline.plan.language.expressions import MIRRORED, Expression, Node
from sap_pipeline.plan.section import Refusal
from sap_pipeline.plan.text.source import KeyPath
from sap_pipeline.reading.cells import YES_NO, as_date, as_measure
from sap_pipeline.stats.arrays import Floats, available_mean
from sap_pipeline.trial.levels import is_built_in, level_of_expression
from sap_pipeline.trial.trial import Column, Trial

_ARITHMETIC: dict[str, Callable[..., Floats]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power, "negate": np.negative,
    "abs": np.abs, "log": np.log, "exp": np.exp, "sqrt": np.sqrt,
    "min": lambda *values: reduce(np.minimum, values), "max": lambda *values: reduce(np.maximum, values),
}  # fmt: skip
_SIGNS = {"==": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}
_TIE = 1e-12  # so that 63 <= 0.7 * 90 holds, as it does on paper
_LEAST_DAY_NUMBER = 10_000  # 27 years: too long for a span, and reached by any program's count of days


def evaluate(trial: Trial, expression: Expression, path: KeyPath, strict: bool = False) -> Floats:
    """(R or 1, n, T or 1). Unless `strict`, `true or missing` is true and `false and missing` is false."""
    try:
        with np.errstate(all="ignore"):
            values = _Evaluator(trial, path, strict).number(expression.root)
    except Refusal as refusal:
        raise PlanError(trial.plan.problem(path, refusal.message, refusal.fix)) from None
    return np.broadcast_to(values, (len(values), trial.size, values.shape[2]))


def condition(trial: Trial, expression: Expression, path: KeyPath) -> Floats:
    """As `evaluate`, for an expression that must be true or false."""
    values = evaluate(trial, expression, path)
    if not np.isin(values[~np.isnan(values)], (0, 1)).all():
        raise PlanError(trial.plan.problem(path, "This is not true or false.", "Make it a comparison, as in x >= 6."))
    return values


def person_condition(trial: Trial, expression: Expression, path: KeyPath) -> Floats:
    """(n,) for a condition that must have one answer for each participant."""
    own = Column(condition(trial, expression, path)).per_person()
    if own is None:
        fix = 'Say which visits count, with baseline(x), at(x, "visit"), any(...), all(...) or sum(x).'
        raise PlanError(trial.plan.problem(path, "This condition differs between a participant's visits.", fix))
    return own.values[0, :, 0]


def record_condition(trial: Trial, table: str, node: Node, path: KeyPath) -> Floats:
    """(m,) for a condition on each of a table's records. It can name their columns and their person's."""
    expression = Expression(node, "")
    records = trial.by_record(table, expression.names)
    if len(trial.visits) > 1 and level_of_expression(records, node) == "visit":
        fix = 'Say which visit counts, with baseline(x) or at(x, "visit").'
        raise PlanError(trial.plan.problem(path, "A record belongs to no visit, but this differs between visits.", fix))
    return condition(records, expression, path)[0, :, 0]


def _added_names(node: Node) -> list[str]:
    """Those that stand alone, or are only added and subtracted."""
    if node.operation in ("+", "-", "baseline", "at"):
        return [name for argument in node.arguments for name in _added_names(argument)]
    return [str(node.value)] if node.operation == "name" else []


@dataclass(frozen=True)
class _Evaluator:
    trial: Trial
    path: KeyPath
    strict: bool

    def number(self, node: Node) -> Floats:
        column = self.column(node)
        if column.levels is None:
            return column.values
        meanings = [as_measure(level) for level in column.levels]
        if np.isnan(meanings).any():
            fix = f'Compare it with a label, as in x == "{column.levels[0]}".'
            raise Refusal(f"'{node.value or node.operation}' is text, so it cannot be computed with.", fix)
        return column.decoded(meanings)

    def column(self, node: Node) -> Column:
        trial, operation, arguments = self.trial, node.operation, node.arguments
        if operation == "number":
            return Column.of_person(np.array([node.value]))
        if operation == "text":
            return Column.of_person(np.zeros(1), (str(node.value),))
        if operation == "name":
            return self.named(str(node.value))
        if operation == "records":
            return self.counted(str(node.value), node.condition)
        if operation == "baseline" and arguments[0].value in trial.baselines:
            return Column.of_person(trial.baseline(str(arguments[0].value)))
        if operation in ("baseline", "at"):
            return self.picked(node)
        return Column(self.computed(operation, arguments), level=level_of_expression(trial, node))

    def named(self, name: str) -> Column:
        trial = self.trial
        if name == "arm":
            return Column.of_person(trial.arm, trial.arms)
        if name == "visit" and is_built_in(trial, name):
            return Column(np.arange(len(trial.visits), dtype=float)[None, None], trial.visits)
        if name == "time":
            return Column(trial.times[None, None]) if is_built_in(trial, name) else trial.columns[name]
        return trial.variable(name)

    def counted(self, table: str, rule: Node | None) -> Column:
        """Each person's records. One for which the condition has no answer does not count."""
        person = self.trial.records[table].person
        if rule is not None:
            person = person[record_condition(self.trial, table, rule, self.path) == 1]
        return Column.of_person(np.bincount(person, minlength=self.trial.size))

    def picked(self, node: Node) -> Column:
        column, trial = self.column(node.arguments[0]), self.trial
        visits = trial.plan.design.baseline if node.operation == "baseline" else (str(node.arguments[1].value),)
        if not column.by_visit:
            return column
        if not visits:
            if not trial.plan.design.has_visits:
                raise Refusal("baseline() needs an outcome that has a baseline.", "Give it a 'baseline_column'.")
            raise Refusal("baseline() needs a baseline visit.", "Name it under 'design.baseline'.")
        chosen = Column(column.values[:, :, trial.index(visits)], column.levels, column.is_date)
        if column.levels is None:
            return Column.of_person(available_mean(chosen.values), None, column.is_date)
        if (own := chosen.per_person()) is None:
            raise Refusal("This category differs between the baseline visits.", 'Pick one with at(x, "visit").')
        return own

    def computed(self, operation: str, arguments: tuple[Node, ...]) -> Floats:
        if operation in _SIGNS:
            return self.compared(operation, *arguments)
        if operation == "in":
            return reduce(np.maximum, (self.compared("==", arguments[0], other) for other in arguments[1:]))
        if operation in ("missing", "count"):
            absent = np.isnan(self.column(arguments[0]).values)
            return np.asarray(absent if operation == "missing" else (~absent).sum(axis=2, keepdims=True), float)
        if operation == "-":
            self.refuse_day_numbers(*arguments)
        values = [self.number(argument) for argument in arguments]
        absent = reduce(np.logical_or, map(np.isnan, values))
        if operation in _ARITHMETIC:
            result = _ARITHMETIC[operation](*values)
            return np.where(absent | np.isinf(result), np.nan, result)
        if operation == "round":
            # Halves round away from zero, as in SAS and on paper.
            scale = 10.0 ** np.clip(values[1], -15, 15) if len(values) > 1 else 1.0
            return np.asarray(np.sign(values[0]) * np.floor(np.abs(values[0]) * scale + 0.5 + 1e-9) / scale)
        if operation == "if":
            return np.where(np.isnan(values[0]), np.nan, np.where(values[0] != 0, values[1], values[2]))
        if operation in ("and", "or", "not"):
            return _logical(operation, [np.abs(np.sign(value)) for value in values], absent, self.strict)
        return _over_visits(operation, values[0])

    def refuse_day_numbers(self, *sides: Node) -> None:
        """Dates count days from 1970, so Excel's 45335 or 20240213 beside one would be decades off."""
        names = [name for side in sides for name in _added_names(side)]
        columns = {name: self.trial.columns[name] for name in names if name in self.trial.columns}
        if not any(column.is_date for column in columns.values()):
            return
        for name, column in columns.items():
            known = column.values[~np.isnan(column.values)]
            if not column.is_date and known.size and known.min() >= _LEAST_DAY_NUMBER:
                fix = "Make it a 'date' under the table's 'types'."
                raise Refusal(f"'{name}' holds numbers such as {known[0]:.10g}, and is set against a date.", fix)

    def compared(self, sign: str, left: Node, right: Node) -> Floats:
        if left.operation == "text" and right.operation != "text":
            return self.compared(MIRRORED[sign], right, left)
        column = self.column(left)
        if right.operation == "text":
            first, second = column.values, np.full((1, 1, 1), self.meaning(left, column, str(right.value), sign))
        elif column.levels is not None and (other := self.column(right)).levels and sign in ("==", "!="):
            shared = [column.levels.index(level) if level in column.levels else -1 for level in other.levels]
            first, second = column.values, other.decoded(shared)
        else:
            self.refuse_day_numbers(left, right)
            first, second = self.number(left), self.number(right)
        order = np.where(np.abs(first - second) <= _TIE * np.abs(second), 0, np.sign(first - second))
        return np.where(np.isnan(order), np.nan, np.isin(order, _SIGNS[sign]))

    def meaning(self, node: Node, column: Column, label: str, sign: str) -> float:
        """The number that quoted text stands for in a column."""
        outcome = self.trial.plan.outcomes.get(str(node.value))
        if column.levels is None and not (outcome and outcome.levels):
            value = as_date(label) if column.is_date else as_measure(label)
            if np.isnan(value):
                fix = f"The column holds {'dates, written as 2024-12-31' if column.is_date else 'numbers'}."
                if not np.isnan(as_date(label)):
                    fix += " If they are dates, such as Excel's, make it a 'date' under the table's 'types'."
                raise Refusal(f"'{label}' cannot be compared with this column.", fix)
            return value
        known = {level: float(code) for code, level in enumerate(column.levels or ())}
        known = outcome.level_values if outcome and column.levels is None else known
        if column.levels is not None and sign not in ("==", "!=") and node.value != "visit":
            raise Refusal("Categories have no order.", "Use ==, != or 'in [...]'.")
        spellings = [level for level in known if level.casefold() == label.casefold()]
        if label in known or len(spellings) == 1:
            return known[label if label in known else spellings[0]]
        # Nobody may have said "yes"; any other label that nobody has is more likely a slip.
        if label.casefold() in YES_NO and all(level.casefold() in YES_NO for level in known):
            same = [code for level, code in known.items() if YES_NO[level.casefold()] == YES_NO[label.casefold()]]
            return same[0] if same else -1.0
        raise Refusal(f"'{label}' does not occur in '{node.value}'.", suggest(label, known))


def _logical(operation: str, values: list[Floats], absent: Floats, strict: bool) -> Floats:
    if operation == "not":
        return 1 - values[0]
    decisive = float(operation == "or")
    decided = reduce(np.logical_or, (value == decisive for value in values))
    return np.where(absent & (strict | ~decided), np.nan, np.where(decided, decisive, 1 - decisive))


def _over_visits(operation: str, values: Floats) -> Floats:
    """Over the visits that have a value; missing if none has."""
    truth = np.abs(np.sign(values))
    if operation in ("any", "all"):
        return np.asarray((np.fmax if operation == "any" else np.fmin).reduce(truth, axis=2, keepdims=True))
    mean = available_mean(values)[:, :, None]
    return mean if operation == "mean" else np.where(np.isnan(mean), np.nan, np.nansum(values, axis=2, keepdims=True))
