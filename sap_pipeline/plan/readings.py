"""How a plan's expressions and formulas read each name."""

from collections.abc import Iterator
from dataclasses import dataclass

from sap_pipeline.plan.language.expressions import Expression
from sap_pipeline.plan.language.formulas import Formula
from sap_pipeline.plan.outcomes.outcome import OVER_VISITS
from sap_pipeline.plan.study import Study
from sap_pipeline.plan.text.source import KeyPath
from sap_pipeline.plan.tree import parts

_AT_EACH_VISIT = ("outcomes", "events", "checks")  # the sections whose expressions have a value at each visit


@dataclass(frozen=True)
class Readings:
    by_visit: frozenset[str]  # it matters to the plan at which visit these have their values
    totalled: frozenset[str]  # added up or counted over the visits, by themselves


def readings_of(plan: Study) -> Readings:
    by_visit, totalled = set[str](), set[str]()
    for path, part in parts(plan):
        if not isinstance(part, Expression):
            continue
        if path[0] in _AT_EACH_VISIT:
            by_visit.update(part.names)
        for call in (node for node in part.root.walk() if node.operation in OVER_VISITS):
            names = Expression(call, "").names
            by_visit.update(names)
            if call.operation in ("sum", "count") and len(names) == 1:
                totalled.update(names)
    return Readings(frozenset(by_visit), frozenset(totalled))


def mentions(plan: Study, name: str) -> Iterator[tuple[KeyPath, Expression | Formula]]:
    """The expressions and formulas that hold a name."""
    for path, part in parts(plan):
        if (isinstance(part, Expression) and name in part.names) or (
            isinstance(part, Formula) and name in part.variables
        ):
            yield path, part
