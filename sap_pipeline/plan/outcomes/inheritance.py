"""How an estimand's strategy passes from an outcome's inputs to the outcome."""

from collections.abc import Iterator, Mapping

from sap_pipeline.plan.design import Design
from sap_pipeline.plan.language.expressions import BUILT_IN_NAMES, Node
from sap_pipeline.plan.outcomes.outcome import Outcome

_SUMMARIES = ("sum", "mean", "count", "any", "all")


def built_in_names(design: Design) -> tuple[str, ...]:
    """The names in an expression that are no column. A trial without visits has no times, so `time` is one there."""
    return tuple(name for name in BUILT_IN_NAMES if design.has_visits or name != "time")


def later_inputs(outcome: Outcome, design: Design) -> tuple[str, ...]:
    """The outcomes and columns that it reads at other visits than baseline."""
    names = _later_names(outcome.derive.root, design) if outcome.derive else outcome.inputs
    return tuple(name for name in dict.fromkeys(names) if name not in built_in_names(design))


def _later_names(node: Node, design: Design) -> Iterator[str]:
    if node.operation == "name":
        yield str(node.value)
    elif node.operation != "baseline" and not (node.operation == "at" and node.arguments[1].value in design.baseline):
        for argument in node.arguments:
            yield from _later_names(argument, design)


def summarises_visits(outcomes: Mapping[str, Outcome], name: str, within: tuple[str, ...] = ()) -> bool:
    """Whether it is a summary over visits, such as any(x), or is computed from one."""
    outcome = outcomes[name]
    if name in within or not (outcome.derive or outcome.recomputed):
        return False
    if outcome.derive and any(node.operation in _SUMMARIES for node in outcome.derive.root.walk()):
        return True
    inputs = (other for other in outcome.same_visit_inputs if other in outcomes)
    return any(summarises_visits(outcomes, other, (*within, name)) for other in inputs)
