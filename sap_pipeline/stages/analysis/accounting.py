"""Account for everyone randomised in each analysis, and say where a primary analysis loses many."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from sap_pipeline.errors import counted, listed
from sap_pipeline.modelling.fit import Draws, Key, Task
from sap_pipeline.modelling.usage import AS_RANDOMISED
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.accounts import Account, LeftOut
from sap_pipeline.results.estimates import FLOW, pick
from sap_pipeline.results.findings import Findings, Notice, Removal
from sap_pipeline.trial.trial import Trial

_HEAVY = 0.1  # share of the population
_UNEVEN = 0.05  # between two arms' shares


class Unaccounted(Exception):
    """The counts of an analysis do not add up. That is a fault in sap, whatever the plan and the data."""


def account(task: Task[Analysis], trial: Trial, draws: Draws, before: Findings) -> Findings:
    """Hold the method's own count of those analysed against what every stage removed.

    `before` has the earlier stages' findings. A method that analyses no participants has no account.
    """
    if Key("participants") not in draws.series:
        return Findings()
    removals = [each for each in before.removals if _precedes(task, each)] + list(draws.first.findings.removals)
    population, accounts = trial.by_arm(np.ones(trial.size)), []
    for arm in trial.arms:
        (row,) = pick(before.estimates, analysis=FLOW, quantity="randomised", arm=arm)
        randomised, key = int(row.estimate or 0), Key("participants", arm)
        own = draws.series.get(key._replace(given=AS_RANDOMISED)) or draws.series.get(key)
        analysed = 0 if own is None else round(own.estimate[0])
        left_out = [
            LeftOut(each.stage, each.reason, each.by_arm[arm])
            for each in removals
            if each.unit == "participants" and each.by_arm.get(arm)
        ]
        unexplained = randomised - analysed - sum(each.participants for each in left_out)
        if unexplained > 0 and task.spec.arms and arm not in task.spec.arms:
            left_out.append(LeftOut("arms", "Not in the arms analysed", unexplained))
        elif unexplained:
            raise Unaccounted(f"In '{task.name}', the arm '{arm}' has {unexplained:+d} participants unaccounted for.")
        accounts.append(Account(task.name, task.subject, arm, randomised, population[arm], analysed, tuple(left_out)))
    notices = _losses(task, draws, accounts) if task.name in task.plan.primary_analyses else ()
    return Findings(notices=tuple(notices), accounts=tuple(accounts))


def _precedes(task: Task[Analysis], removal: Removal) -> bool:
    return removal.stage == "exclude" or (removal.stage, removal.name) == ("population", task.spec.population)


def _losses(task: Task[Analysis], draws: Draws, accounts: list[Account]) -> Iterator[Notice]:
    design, accounts = task.plan.design, [each for each in accounts if each.population]
    sizes = {each.arm: each.population for each in accounts}
    lost = {each.arm: each.population - each.analysed for each in accounts}
    reasons = Counter[str]()
    for entry in (entry for each in accounts for entry in each.left_out if entry.stage == "fit"):
        reasons[entry.reason[:1].lower() + entry.reason[1:]] += entry.participants
    visit, at_visit = _analysed_at_main_visit(task, draws)
    if later := {arm: sizes[arm] - size - lost[arm] for arm, size in at_visit.items() if sizes[arm] - size > lost[arm]}:
        reasons[f"a missing value{design.at(visit)}"] = sum(later.values())
        lost = {arm: number + later.get(arm, 0) for arm, number in lost.items()}

    total, size, uneven = sum(lost.values()), sum(sizes.values()), _is_uneven(lost, sizes)
    if uneven or total > _HEAVY * size:
        by_arm = listed(f"{lost[arm]:,} of {sizes[arm]:,} in {design.label(arm)}" for arm in sizes)
        why = "; ".join(f"{reason} ({number:,})" for reason, number in reasons.most_common())
        message = (
            f"The result leaves out {total:,} of the population's {counted(size, 'participant')} ({total / size:.0%})"
            f"{', unevenly between the arms' if uneven else ''}: {by_arm}. Reasons: {why}."
        )
        yield Notice("attention", "account", message, task.name, task.subject)


def _analysed_at_main_visit(task: Task[Analysis], draws: Draws) -> tuple[str | None, dict[str, int]]:
    """Unless a model joins the visits, values at the others do nothing for the main result."""
    spec, visit = task.spec, next(reversed(task.reported_visits), None)
    if visit is None or (spec.formulas and not spec.visits_apart):
        return None, {}
    visit = (spec.hypothesis and spec.hypothesis[0].visit) or visit
    sizes: dict[str, int] = {}
    for key, each in draws.series.items():  # an arm's own value comes before its comparisons
        if key.arm and key.visit == visit and each.n is not None and Key("participants", key.arm) in draws.series:
            sizes.setdefault(key.arm, round(each.n[0]))
    return visit, sizes


def _is_uneven(lost: Mapping[str, int], sizes: Mapping[str, int]) -> bool:
    """Whether two arms' shares differ by five points and more than one person, or by two standard errors."""
    for first, second in itertools.combinations(sizes, 2):
        gap = abs(lost[first] / sizes[first] - lost[second] / sizes[second])
        pooled = (lost[first] + lost[second]) / (sizes[first] + sizes[second])
        se = math.sqrt(pooled * (1 - pooled) * (1 / sizes[first] + 1 / sizes[second]))
        if (gap >= _UNEVEN and gap * min(sizes[first], sizes[second]) > 1.5) or gap > 2 * se:
            return True
    return False
