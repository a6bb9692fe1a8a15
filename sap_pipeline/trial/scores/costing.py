"""Costs from volumes and unit prices."""

import numpy as np

from sap_pipeline.errors import listed
from sap_pipeline.plan.outcomes.costing import Costing
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.trial.evaluate import evaluate
from sap_pipeline.trial.levels import level_of_expression
from sap_pipeline.trial.scores.resource_use import resource_use
from sap_pipeline.trial.trial import Column, Trial


def score(trial: Trial, name: str) -> tuple[Column, Findings]:
    costing = trial.plan.outcomes[name].costing
    assert costing is not None
    total = np.asarray(sum(use.cost for use in resource_use(trial, name, costing).values()))
    return Column(total), _repeats(trial, name, costing)


def _repeats(trial: Trial, name: str, costing: Costing) -> Findings:
    """A total that belongs to the person, such as sessions attended, is easily counted at every visit by mistake."""
    if trial.replicates > 1 or not (costing.recall or len(trial.plan.follow_up_visits(name)) > 1):
        return Findings()
    recurring = {key: each for key, each in costing.resources.items() if not (each.once_at or each.friction)}
    own = {
        key: each.volume for key, each in recurring.items() if level_of_expression(trial, each.volume.root) == "person"
    }
    same = [
        f"'{key}'" for key, volume in own.items() if (evaluate(trial, volume, ("outcomes", name, "costing")) > 0).any()
    ]
    message = (
        f"The volume of {listed(same)} does not vary by visit, yet is costed again for every period. If it is a total "
        "for the whole trial, give it 'once_at'."
    )
    return Findings(notices=(Notice("attention", "score", message, outcome=name),) if same else ())
