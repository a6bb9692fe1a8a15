"""Claims that need a direction of benefit."""

from collections.abc import Iterator

from sap_pipeline.modelling.fit import Task
from sap_pipeline.plan.analyses.common import Analysis


def undirected_claims(task: Task[Analysis]) -> Iterator[str]:
    """Without `better`, superiority is a two-sided test, which a harm passes as well as a benefit."""
    plan, hypotheses = task.plan, task.spec.hypothesis
    if task.subject not in plan.outcomes or plan.outcomes[task.outcome].better is not None:
        return
    if any(hypothesis.type == "superiority" for hypothesis in hypotheses):
        gate = hypotheses[0].type == "superiority" and _is_a_gate(task)
        yield (
            "The plan does not say which way is better, so superiority cannot be claimed: the test can only show "
            "that the arms differ."
            + (" As that may be a harm, nothing after it in the fixed sequence can be claimed." if gate else "")
            + " Give the outcome 'better: lower' or 'better: higher'."
        )


def _is_a_gate(task: Task[Analysis]) -> bool:
    """Whether another analysis or outcome follows it in a fixed sequence."""
    return any(
        (task.name, task.subject) != (family.analyses[-1], task.spec.subjects[-1])
        for family in task.plan.multiplicity.values()
        if family.method == "fixed_sequence" and task.name in family.analyses
    )
