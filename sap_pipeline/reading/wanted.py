"""What the plan expects of a file. It guides detection, and settles how a column is read."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from sap_pipeline.plan.checker import Use
from sap_pipeline.plan.data.tables import DataFile, DataTable
from sap_pipeline.plan.language.expressions import Expression, Node
from sap_pipeline.plan.language.formulas import Formula
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.plan.tree import parts

Comparison = tuple[bool, float]  # whether it asks for equality and not for order, and the number
_ORDER, _EQUALITY = ("<", "<=", ">", ">="), ("==", "!=", "in")
_SELECTING = ("populations", "exclusions", "events", "checks")  # the sections in which a missing answer acts as no


@dataclass(frozen=True)
class Wanted:
    """Columns go by their headers: a wide measure is here once for each visit."""

    participant: str | None = None
    id_headers: tuple[str, ...] = ()  # what the file may call the participant column, before `rename`
    site: str | None = None  # where it is part of the id
    visit: str | None = None
    keys: tuple[str, ...] = ()  # the design's columns
    uses: Mapping[str, set[Use]] = field(default_factory=dict)
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the values that the plan names
    compared: Mapping[str, set[Comparison]] = field(default_factory=dict)  # what expressions take as a number
    summed: frozenset[str] = frozenset()  # those of them that are computed with, and not just compared
    wide: Mapping[str, list[str]] = field(default_factory=dict)  # each wide measure's headers
    binary: frozenset[str] = frozenset()
    times: frozenset[str] = frozenset()  # to an event, which the plan counts in its `time_unit`
    time_unit: str | None = None
    slopes: frozenset[str] = frozenset()  # covariates that only formulas take, and one of them as they are
    asked_if_missing: frozenset[str] = frozenset()  # an expression tells their empty cells from the others
    needs_no: frozenset[str] = frozenset()  # as flags, they would give wrong results if no were missing
    endpoints: frozenset[str] = frozenset()  # they say who had an event, so as flags they would leave nobody censored


def wanted_by(plan: Plan, spec: DataFile) -> Wanted:
    design = plan.design
    table = spec if isinstance(spec, DataTable) else DataTable(file=spec.file)
    wide = {name: table.headers_of(name, design.visits) for name in table.wide}

    def headers(name: str) -> list[str]:
        name = plan.home_of(name)[1]
        return wide.get(name) or [name, *([name.rpartition(".")[2]] if table.parameter and "." in name else [])]

    uses: dict[str, set[Use]] = defaultdict(set)
    for name, use, _ in plan.needs.columns:
        for header in headers(name):
            uses[header].add(use)
    for read in plan.needs.records:
        if not read.classifies or table == plan.data.get(read.table):
            uses[read.name].add("label" if read.classifies else "covariate")
    if windows := table.windows:
        uses[windows.date].add("visit_date" if windows.start_date else "measure")
    for other in plan.data.values():
        if other.windows and other.windows.start_date:
            uses[other.windows.start_date].add("visit_date")

    for event in plan.events.values():
        for column in filter(None, (event.date_column, event.start_date)):
            uses[column].add("visit_date")
    labels, binary = dict[str, tuple[str, ...]](), set[str]()
    for name, outcome in plan.outcomes.items():
        for header in (header for column in outcome.dates.values() for header in headers(column)):
            uses[header].add("visit_date")
        own = [plan.column_of(name), outcome.baseline_column]
        for header in (header for column in own if column for header in headers(column)):
            if outcome.levels:
                labels[header] = outcome.levels
            elif outcome.kind is BINARY:
                binary.add(header)
    if design.arm:
        labels[design.arm] = tuple(dict.fromkeys([design.control, *design.arms, *(arm for arm, _ in plan.needs.arms)]))
    if design.visit:
        labels[design.visit] = (*design.visits, *table.participant_rows)

    keys: tuple[str | None, ...] = (design.participant, design.participant_within, design.arm, design.visit)
    keys += (design.cluster, design.cluster_within)
    old_names = [old for old, new in spec.rename.items() if new == design.participant]
    compared, summed = defaultdict[str, set[Comparison]](set), set[str]()
    roots = [part.root for _, part in parts(plan) if isinstance(part, Expression)]
    roots += [node.condition for root in roots for node in root.walk() if node.condition]
    for name, parent in (found for root in roots for found in _computed(root)):
        numbers = [float(argument.value) for argument in parent.arguments if argument.operation == "number"]
        if parent.operation not in (*_ORDER, *_EQUALITY):
            summed.update(headers(name))
            numbers = []
        for header in headers(name):
            compared[header].update((parent.operation in _EQUALITY, number) for number in numbers)
    factors = [factor for _, part in parts(plan) if isinstance(part, Formula) for factor in part.factors]
    slopes = {factor.variable for factor in factors if not factor.function and factor.variable not in plan.outcomes}
    slopes = {name for name in slopes if uses.get(name) == {"covariate"} and name not in (design.arm, design.visit)}
    needs_no = {name for name, use, path in plan.needs.columns if use == "covariate" and path[0] not in _SELECTING}
    needs_no.update(name for root in roots for name in _names_within(root, ("not", "!=")))
    asked = {name for root in roots for name in _names_within(root, ("missing", "count"))}
    asked |= {plan.column_of(name) or name for name in asked & set(plan.outcomes)}
    times = [outcome.time for outcome in plan.outcomes.values()] + [event.time_column for event in plan.events.values()]
    endpoints = {name for outcome in plan.outcomes.values() for each in outcome.conditions for name in each.names}
    endpoints = {plan.column_of(name) or name if name in plan.outcomes else name for name in endpoints}
    return Wanted(
        participant=design.participant,
        id_headers=tuple(filter(None, (*old_names, design.participant))),
        site=design.participant_within,
        visit=design.visit,
        keys=tuple(filter(None, keys)),
        uses=dict(uses),
        labels=labels,
        compared=dict(compared),
        summed=frozenset(summed),
        wide=wide,
        binary=frozenset(binary),
        times=frozenset(header for name in times if name for header in headers(name)),
        time_unit=design.time_unit,
        slopes=frozenset(slopes),
        asked_if_missing=frozenset(header for name in asked for header in headers(name)),
        needs_no=frozenset(header for name in needs_no for header in headers(name)),
        endpoints=frozenset(plan.home_of(name)[1] for name in endpoints),
    )


def _names_within(root: Node, operations: tuple[str, ...]) -> set[str]:
    inner = (part for node in root.walk() if node.operation in operations for part in node.walk())
    return {str(node.value) for node in inner if node.operation == "name"}


def _computed(node: Node, parent: Node | None = None) -> Iterator[tuple[str, Node]]:
    """The names that are computed with or compared with a number, each with the operation that does so."""
    if node.operation == "name" and parent:
        yield str(node.value), parent
    if node.operation not in ("baseline", "at"):
        neutral = node.operation in ("missing", "count", "and", "or", "not", "any", "all")
        parent = None if neutral or any(argument.operation == "text" for argument in node.arguments) else node
    for argument in node.arguments:
        yield from _computed(argument, parent)
