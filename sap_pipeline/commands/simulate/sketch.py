"""What a plan tells about each column that it reads."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from sap_pipeline.commands.simulate.follow_up import longest_follow_up
from sap_pipeline.plan.data.checks import Rule
from sap_pipeline.plan.estimands import Event
from sap_pipeline.plan.language.expressions import MIRRORED, Expression, Node
from sap_pipeline.plan.language.formulas import Formula
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.outcomes.costing import PriceTable
from sap_pipeline.plan.outcomes.outcome import OVER_VISITS, Outcome
from sap_pipeline.plan.outcomes.types import ORDINAL
from sap_pipeline.plan.text.source import KeyPath
from sap_pipeline.plan.tree import parts
from sap_pipeline.reading.cells import DATE, YES_NO

Kind = Literal[
    "number", "score", "binary", "count", "category", "exposure", "attendance", "event_visit",
    "date", "start_date", "visit_date", "event_date", "actual_time", "elapsed", "elapsed_date",
]  # fmt: skip
_LOGICAL = ("and", "or", "not", "any", "all")
_INTERCURRENT = 0.2  # of the people
_SIGNS = MIRRORED | {"in": "in"}
_OF_EVENTS: dict[str, Kind] = {
    "attendance": "attendance", "visit_column": "event_visit", "date_column": "event_date",
    "visit_dates": "visit_date", "start_date": "start_date",
}  # fmt: skip


@dataclass
class Sketch:
    kind: Kind = "number"
    low: float | None = None
    high: float | None = None
    labels: list[str] = field(default_factory=list)  # a category's, or those that stand for a score's whole numbers
    marks: list[float] = field(default_factory=list)  # numbers that the plan compares it with
    by_visit: bool = False
    per_person: bool = False  # it must not vary between visits; this overrides `by_visit`
    visits: set[str] = field(default_factory=set)  # if empty, all
    trait: str = ""  # the outcome whose course it follows
    worse: float = 1  # +1 if a higher value is worse, -1 if better
    noise: float = 0.1  # beyond the trait's own, in its SDs
    at_baseline: bool = False
    positive: bool = False
    whole: bool = False
    sparse: bool = False  # the plan asks whether it is missing
    share: float = 1.0  # of the people, who have an elapsed time or date
    copies: str = ""  # the column of which it is a second rating


def sketches(plan: Plan) -> dict[str, Sketch]:
    """A sketch of each column in `plan.needs`, but for the design's own."""
    found = {name: Sketch() for name, _, _ in plan.needs.columns}
    for name, outcome in plan.outcomes.items():
        _from_outcome(plan, name, outcome, found)
    for path, part in parts(plan):
        _from_part(plan, path, part, found)
    for name, use, path in plan.needs.columns:
        _from_use(plan, found[name], name, use, path)
    for name, sketch in found.items():
        _from_tables(plan, name, sketch)
        _from_name(name, sketch)
    design = plan.design
    return {name: s for name, s in found.items() if name not in (design.participant, design.arm, design.cluster)}


def _measured(outcome: Outcome, name: str) -> Sketch:
    sketch = Sketch("score", trait=name, worse=-1 if outcome.better == "higher" else 1, labels=list(outcome.levels))
    sketch.low, sketch.high = outcome.range or outcome.kind.dummy_range or (None, None)
    if outcome.levels and outcome.kind.ordered:
        sketch.low, sketch.high = 0, len(outcome.levels) - 1
    else:
        sketch.kind = outcome.kind.dummy
    if outcome.kind is ORDINAL or outcome.levels:
        sketch.noise, sketch.whole = 0.6, True
    return sketch


def _from_outcome(plan: Plan, name: str, outcome: Outcome, found: dict[str, Sketch]) -> None:
    if not outcome.kind.by_visit:
        found.update(_of_time_to_event(plan, outcome))
        return
    own, columns = _measured(outcome, name), dict[str, Sketch]()
    if outcome.source == "column":
        columns[outcome.column or name] = own
    elif items := outcome.items:
        per_item = len(items.columns) if items.score == "sum" else 1
        low, high = items.range or ([limit / per_item for limit in outcome.range] if outcome.range else (0, 4))
        for column in items.columns:
            worse = -own.worse if column in items.reversed else own.worse
            columns[column] = Sketch("score", low, high, trait=name, worse=worse, noise=0.9, whole=True)
    elif outcome.eq5d:
        columns = {column: Sketch("count", 1, 5, trait=name) for column in outcome.eq5d.columns}
    if outcome.exposure:
        columns[outcome.exposure] = Sketch("exposure")
    for column, sketch in columns.items():
        sketch.by_visit, sketch.visits = True, found[column].visits | set(plan.visits_of(name))
        found[column] = sketch
    if outcome.baseline_column:
        found[outcome.baseline_column] = first = _measured(outcome, name)
        first.per_person = first.at_baseline = True
        if outcome.source == "column":
            own.visits -= set(plan.design.baseline)
    change = outcome.reliable_change
    if change and change.cutoff is not None and (source := _column_of(plan, change.of)) in found:
        found[source].marks.append(change.cutoff)


def _of_time_to_event(plan: Plan, outcome: Outcome) -> dict[str, Sketch]:
    """An event's own date comes before the earliest end of follow-up, so that no dates are out of order."""
    longest = longest_follow_up(plan)
    if outcome.time:
        return {outcome.time: Sketch("elapsed", 0, longest, per_person=True)}
    planned_end = 0.75 * longest
    by_key = {
        "start_date": Sketch("start_date", per_person=True),
        "end_date": Sketch("elapsed_date", planned_end if outcome.event_date else 0, longest, per_person=True),
        "event_date": Sketch("elapsed_date", 0, planned_end, per_person=True, share=0.6),
        "competing_date": Sketch("elapsed_date", 0, planned_end, per_person=True, share=_INTERCURRENT),
    }
    return {column: by_key[key] for key, column in outcome.dates.items()}


def _column_of(plan: Plan, name: str) -> str:
    """The column behind a name in an expression; "" for an outcome that is computed."""
    return (plan.column_of(name) or "") if name in plan.outcomes else name


def _from_part(plan: Plan, path: KeyPath, part: object, found: dict[str, Sketch]) -> None:
    if isinstance(part, Event):
        for key, kind in _OF_EVENTS.items():
            if column := getattr(part, key):
                found[column] = Sketch(kind, by_visit=kind in ("attendance", "visit_date"))
        if column := part.time_column or (None if plan.design.has_visits else part.date_column):
            kind = "elapsed" if part.time_column else "elapsed_date"
            found[column] = Sketch(kind, 0, longest_follow_up(plan) / 2, per_person=True, share=_INTERCURRENT)
    elif isinstance(part, PriceTable):
        found[part.sex] = Sketch("category", labels=list(part.prices), per_person=True)
        youngest = max(min(bands) for bands in part.prices.values())
        found[part.age] = Sketch("score", youngest, youngest + 50, per_person=True)
    elif isinstance(part, Formula):
        for factor in part.factors:
            if (sketch := found.get(factor.variable)) and factor.variable not in plan.outcomes:
                sketch.positive |= factor.function in ("log", "sqrt")
                sketch.marks += factor.numbers if factor.function in ("rcs", "piecewise") else ()
                if factor.function == "category" and sketch.kind == "number":
                    sketch.kind = "category"
    elif isinstance(part, Expression):
        truth = path[-1] in ("where", "when", "require", "started", "discontinued", "received")
        per_person = path[-1] in ("where", "started", "discontinued", "received")
        if path[0] == "outcomes" and path[-1] in ("event", "competing"):
            truth, per_person = True, plan.outcomes[str(path[1])].when is None
            _with_censoring(plan, part, found)
        _from_node(plan, part.root, found, truth=truth, per_person=per_person)
        for name in part.names if path[0] == "outcomes" or path[-1] == "when" else ():
            if name in found:
                found[name].by_visit = True
    elif isinstance(part, Rule):
        _from_rule(plan, part.require.root, found)


def sketch_condition(plan: Plan, condition: Node, found: dict[str, Sketch]) -> None:
    """Add what a condition on records tells of their columns. None of its names is an outcome."""
    _from_node(plan.model_copy(update={"outcomes": {}}), condition, found, truth=True, per_person=True)


def _with_censoring(plan: Plan, ending: Expression, found: dict[str, Sketch]) -> None:
    """The plan names the values of a status that mean an event, such as a `CNSR` of 0, and none for the rest."""
    for node in ending.root.walk():
        for sketch, sign, value in _comparisons(plan, node, found):
            if (sign, value, sketch.kind) == ("==", 0, "number"):
                sketch.kind = "binary"
            if isinstance(value, str) and not (sketch.labels or sketch.trait or value.casefold() in YES_NO):
                sketch.labels = [f"Not {value}"]


def _subject(plan: Plan, node: Node, found: dict[str, Sketch]) -> Sketch | None:
    """The sketch of the column that a node gives unchanged, or averaged over visits."""
    while node.operation in ("baseline", "at", "mean"):
        node = node.arguments[0]
    return found.get(_column_of(plan, str(node.value))) if node.operation == "name" else None


def _comparisons(plan: Plan, node: Node, found: dict[str, Sketch]) -> Iterator[tuple[Sketch, str, str | float]]:
    """If the node compares a column with constants: its sketch, the sign as seen from the column, and each constant."""
    if node.operation not in _SIGNS:
        return
    first, *others = node.arguments
    pairs = [(first, node.operation, other) for other in others] + [(others[0], _SIGNS[node.operation], first)]
    for side, sign, other in pairs:
        if other.operation == "negate" and other.arguments[0].operation == "number":
            other = Node("number", value=-float(other.arguments[0].value))
        if other.operation in ("number", "text") and (sketch := _subject(plan, side, found)):
            yield sketch, sign, other.value


def _from_node(plan: Plan, node: Node, found: dict[str, Sketch], truth: bool, per_person: bool) -> None:
    operation, own = node.operation, _subject(plan, node, found)
    if own and truth and own.kind == "number":
        own.kind = "binary"
    if own and operation == "name" and per_person:
        own.per_person = True
    for sketch, sign, value in _comparisons(plan, node, found):
        if isinstance(value, float):
            sketch.marks.append(value)
            sketch.whole |= sign[0] not in "<>" and value.is_integer()
            if sketch.kind == "number" and sign in ("==", "!=") and value == 1:
                sketch.kind = "binary"
            elif sketch.kind == "binary" and not sketch.trait and value not in (0, 1):
                sketch.kind = "count"
        elif DATE.fullmatch(value) and sketch.kind in ("number", "date"):
            sketch.kind, sketch.labels = "date", [value]
        elif sketch.kind in ("number", "category") and not (sketch.trait and sketch.labels):
            sketch.kind, sketch.labels = "category", list(dict.fromkeys([*sketch.labels, value]))
    for index, argument in enumerate(node.arguments):
        if inner := _subject(plan, argument, found):
            inner.by_visit |= operation in OVER_VISITS
            inner.sparse |= operation == "missing"
            inner.positive |= operation == "log" or (operation, index) in (("/", 1), ("**", 0))
        asked = operation in _LOGICAL or (operation == "if" and index == 0)
        _from_node(plan, argument, found, asked, per_person and operation not in OVER_VISITS)


def _from_rule(plan: Plan, node: Node, found: dict[str, Sketch]) -> None:
    """A rule such as `0 <= x <= 12` gives a range."""
    for argument in node.arguments if node.operation == "and" else ():
        _from_rule(plan, argument, found)
    for sketch, sign, value in _comparisons(plan, node, found):
        if isinstance(value, float) and sign[0] in "<>" and sketch.kind in ("number", "score", "count"):
            sketch.kind = "count" if sketch.kind == "count" else "score"
            if sign[0] == ">":
                sketch.low = value if sketch.low is None else max(value, sketch.low)
            else:
                sketch.high = value if sketch.high is None else min(value, sketch.high)


def _from_use(plan: Plan, sketch: Sketch, name: str, use: str, path: KeyPath) -> None:
    if path[-1] == "second_rater":
        (outcome,) = plan.analyses[str(path[1])].outcomes_used
        vars(sketch).update(vars(_measured(plan.outcomes[outcome], outcome)))
        sketch.by_visit, sketch.visits, sketch.copies = True, set(plan.visits_of(outcome)), _column_of(plan, outcome)
    elif path[-1] == "time_at_risk" and sketch.kind in ("number", "exposure"):
        longest = longest_follow_up(plan)
        sketch.kind, sketch.low, sketch.high, sketch.per_person = "elapsed", longest / 4, longest, True
    elif path == ("design", "actual_time"):
        sketch.kind, sketch.by_visit = "actual_time", True
    elif sketch.kind == "number" and (use == "label" or path[-1] in ("subgroups", "strata")) and not sketch.marks:
        sketch.kind = "category"
    elif use == "measure" and not sketch.at_baseline:
        sketch.by_visit = True
    if path[:2] == ("report", "baseline") and not sketch.trait:
        row = plan.report.baseline[name]
        if row.levels or (row.summary == "categories" and sketch.kind == "number" and not sketch.marks):
            sketch.kind, sketch.labels = "category", list(row.levels or sketch.labels)


def _from_tables(plan: Plan, name: str, sketch: Sketch) -> None:
    for table in plan.data.values():
        sketch.by_visit |= name in table.wide or bool(table.days and name in table.days.measures)
        if name in table.measured:
            sketch.by_visit = table.measured[name] == "at_each_visit"
            sketch.per_person = not sketch.by_visit
        if name in table.value_labels and sketch.kind in ("number", "category") and not sketch.trait:
            sketch.kind = "category"
            sketch.labels = list(dict.fromkeys([*table.value_labels[name].values(), *sketch.labels]))
        elif sketch.kind == "number" and table.types.get(name, "number") != "number":
            sketch.kind = "date" if table.types[name] == "date" else "category"


def _from_name(name: str, sketch: Sketch) -> None:
    """Nearly every trial has these two, and a plan seldom says what they hold."""
    if name.casefold() in ("sex", "gender") and sketch.kind in ("number", "category") and not sketch.marks:
        sketch.kind, sketch.labels = "category", sketch.labels or ["Female", "Male"]
    elif name.casefold() == "age" and sketch.kind == "number":
        sketch.kind, sketch.low, sketch.high = "score", min([18, *sketch.marks]) - 2 * bool(sketch.marks), 85
