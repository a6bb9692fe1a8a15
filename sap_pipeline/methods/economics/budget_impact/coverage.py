"""Whether a payer's budget holds all the costs that the trial counted for it."""

from collections.abc import Iterator

from sap_pipeline.errors import listed
from sap_pipeline.methods.economics.budget_impact.keys import BudgetImpact, Payer
from sap_pipeline.modelling.fit import Task
from sap_pipeline.plan.model import Plan
from sap_pipeline.presentation.formats import titled
from sap_pipeline.results.findings import Findings, gather
from sap_pipeline.trial.trial import Trial


def review(task: Task[BudgetImpact], trial: Trial) -> Findings:
    """A treatment that is cheaper itself, but leads to more other care, would seem to save money."""
    return gather(
        task.notice(
            f"The budget for '{titled(name, payer)}' takes only some of the trial's costs, and leaves out "
            f"{listed(omitted, 20)}. Any difference between the arms in those is not in its impact. "
            "Add them to its 'costs', or list the categories that it does pay for under 'pays_for'.",
            attention=True,
        )
        for name, payer in task.spec.perspectives.items()
        if (omitted := list(dict.fromkeys(_omitted(task.plan, payer))))
    )


def _omitted(plan: Plan, payer: Payer) -> Iterator[str]:
    """The labels of the categories that it pays for and does not take. A total holds all of its analysis's."""
    taken = set[str]()
    for entry, categories in payer.trial_costs(plan):
        taken |= {entry.given["category"]} if "category" in entry.given else set(categories)
    for _, categories in payer.trial_costs(plan):
        owed = (name for name in categories if name in (payer.pays_for or categories))
        yield from (f"'{titled(name, categories[name])}'" for name in owed if name not in taken)
