"""Which imputed variables an analysis reads through their logarithm. They are imputed and shifted on that scale."""

from collections.abc import Iterable, Iterator, Sequence

from sap_pipeline.plan.analyses.needs import DataNeeds, sources
from sap_pipeline.plan.language.expressions import Node
from sap_pipeline.plan.study import Study

_MULTIPLICATIVE = ("*", "/", "**", "sqrt", "baseline", "at")  # their logarithm is linear in their arguments'


def log_offsets(plan: Study, analyses: Iterable[DataNeeds], listed: Sequence[str] = ()) -> dict[str, float]:
    """For each such variable x, the c of log(x + c). `listed` is as in `sources`.

    The logarithm may come from an analysis's `transform`, or from `log()` in a derived outcome.
    """
    offsets: dict[str, float] = {}
    for analysis in analyses:
        imputed = sources(plan, analysis.outcomes, listed)
        for outcome in analysis.outcomes:
            for name, offset in _logged(plan, Node("name", value=outcome), analysis.logged, imputed, ()):
                offsets[name] = max(offset, offsets.get(name, offset))
    return offsets


def _logged(
    plan: Study, node: Node, under_log: bool, imputed: Sequence[str], within: tuple[str, ...]
) -> Iterator[tuple[str, float]]:
    if node.operation == "name":
        name = str(node.value)
        outcome = plan.outcomes.get(name)
        if name in imputed:
            if under_log:
                yield name, 0.0
        elif outcome is not None and outcome.derive is not None and name not in within:
            yield from _logged(plan, outcome.derive.root, under_log, imputed, (*within, name))
        return
    if under_log and node.operation == "+":
        numbers = [float(each.value) for each in node.arguments if each.operation == "number"]
        others = [each for each in node.arguments if each.operation != "number"]
        if len(others) == 1:
            yield from ((name, own + sum(numbers)) for name, own in _logged(plan, others[0], True, imputed, within))
            return
    inherited = node.operation == "log" or (under_log and node.operation in _MULTIPLICATIVE)
    for argument in node.arguments:
        yield from _logged(plan, argument, inherited, imputed, within)
