"""Conditions that would bring the true arms back in a blind run, and the random answers that stand in for them.

On the blind arm, `received == arm` would keep those whose blind arm is their true one. A condition that picks a true
arm would show that arm's results.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sap_pipeline.commands.blind.association import follows_arm
from sap_pipeline.commands.blind.unblinding import columns_of, dealt
from sap_pipeline.errors import listed
from sap_pipeline.plan.language.expressions import Expression, Node
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.text.source import KeyPath
from sap_pipeline.plan.tree import parts
from sap_pipeline.runtime.seeds import stream
from sap_pipeline.stats.arrays import Floats, Ints
from sap_pipeline.trial.evaluate import condition, person_condition
from sap_pipeline.trial.levels import level_of_expression
from sap_pipeline.trial.trial import Column, Trial

SELECTING = ("exclusions", "populations", "events", "report")  # the sections whose expressions pick people


@dataclass
class StandIns:
    names: dict[KeyPath, str] = field(default_factory=dict)  # of the column that answers for each condition
    columns: dict[str, Column] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, path: KeyPath, answers: Column) -> None:
        self.names[path], self.columns[_column_name(path)] = _column_name(path), answers


def stand_ins_of(true: Trial, blind_arm: Ints) -> StandIns:
    """A note names a condition only if the plan, and not the data, is the reason to replace it."""
    plan, found, by_plan = true.plan, StandIns(), []
    for path, part in ((path, part) for path, part in parts(plan) if isinstance(part, Expression)):
        if path[0] == "analyses" and path[-1] == "received":
            found.add(path, _random_receipt(true, blind_arm, person_condition(true, part, path)))
            found.notes.append(
                f"For '{path[1]}', those who received the treatment are drawn at random from outside control."
            )
        elif path[0] in SELECTING:
            answers = condition(true, part, path)[0]
            planned = bool({"arm", plan.design.arm} & set(part.names)) or _selects_by_another_outcome(plan, path, part)
            if planned:
                by_plan.append(f"'{path[-2]}'")
            if planned or follows_arm(true, (answers == 1).any(axis=1)):
                shuffled = dealt(answers, stream(plan.seed, "blind", _column_name(path)))
                found.add(path, Column(shuffled[None], level=level_of_expression(true, part.root)))
    if by_plan:
        message = "Conditions that name the arm, or select by another outcome, pick as many people at random"
        found.notes.append(f"{message}: {listed(by_plan)}.")
    return found


def _column_name(path: KeyPath) -> str:
    return f"({'.'.join(map(str, path))})"


def _selects_by_another_outcome(plan: Plan, path: KeyPath, where: Expression) -> bool:
    """Whether a population rests on an analysed outcome after baseline, and serves the analysis of another.

    An analysed outcome is never shuffled for its values, so those with a good one could be mostly of one true arm.
    """
    if path[0] != "populations":
        return False
    analysed = columns_of(plan, (name for spec in plan.analyses.values() for name in spec.outcomes_used))
    later = (
        name for name in _names_beyond_baseline(where.root) if name in plan.outcomes and plan.follow_up_visits(name)
    )
    read = columns_of(plan, later) & analysed
    users = (spec for spec in plan.analyses.values() if spec.population == path[1])
    return any(read - columns_of(plan, spec.outcomes_used) for spec in users)


def _names_beyond_baseline(node: Node) -> Iterator[str]:
    if node.operation == "name":
        yield str(node.value)
    elif node.operation != "baseline":
        for argument in node.arguments:
            yield from _names_beyond_baseline(argument)


def _random_receipt(trial: Trial, arm: Ints, received: Floats) -> Column:
    """Receipt (n,) for the blind allocation `arm`: as many people as in all the true arms, drawn from outside control.

    True receipt would show the treatment's effect, as an irrelevant instrument gives the as-treated comparison.
    """
    offered = np.flatnonzero(np.array(trial.arms)[arm] != trial.plan.design.control)
    drawn = stream(trial.plan.seed, "blind", "receipt").permutation(offered)[: int(np.nansum(received))]
    return Column.of_person(np.isin(np.arange(trial.size), drawn).astype(float))
