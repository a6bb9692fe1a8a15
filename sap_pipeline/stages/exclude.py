"""Remove the participants that the plan excludes, and select its populations."""

import numpy as np

from sap_pipeline.errors import PlanError, listed
from sap_pipeline.results.estimates import FLOW, Estimate, Given
from sap_pipeline.results.findings import EXCLUDED, Findings, Listing, Notice, Removal
from sap_pipeline.stats.arrays import Bools
from sap_pipeline.trial.evaluate import person_condition
from sap_pipeline.trial.scoring import rescore
from sap_pipeline.trial.trial import Trial


def exclude(trial: Trial) -> tuple[Trial, Findings]:
    """Someone who meets several exclusions counts under the first."""
    plan, gone = trial.plan, np.zeros(trial.size, bool)
    findings = _flow(trial, "randomised", ~gone)
    for name, exclusion in plan.exclusions.items():
        reason = exclusion.reason or name
        if exclusion.where is not None:
            answer = person_condition(trial, exclusion.where, ("exclusions", name, "where"))
            chosen = answer == 1
            if unknown := int(np.isnan(answer).sum()):
                message = f"The exclusion '{name}' cannot be judged for {unknown} participants, who stay in."
                findings += Findings(notices=(Notice("attention", "exclude", message),))
        else:
            chosen = np.isin(trial.ids, exclusion.participants)
            if absent := [person for person in exclusion.participants if person not in trial.ids]:
                message, fix = f"The data have no participant {listed(absent)}.", "Write ids exactly as in the data."
                raise PlanError(plan.problem(("exclusions", name, "participants"), message, fix))
        chosen &= ~gone
        gone |= chosen
        findings += Findings(
            removals=(Removal("exclude", reason, "participants", trial.by_arm(chosen), name),),
            listings=(Listing(EXCLUDED, tuple((str(person), "", reason) for person in trial.ids[chosen])),),
        )
    if gone.all():
        raise PlanError(plan.problem(("exclusions",), "Every participant is excluded.", "Check the conditions."))
    findings += _flow(trial, "included", ~gone)
    return rescore(trial.select(~gone)) if gone.any() else trial, findings


def populations(trial: Trial) -> tuple[dict[str, Bools], Findings]:
    """Who is in each population."""
    members, findings = {}, Findings()
    for name, population in trial.plan.populations.items():
        where = population.where
        answer = person_condition(trial, where, ("populations", name, "where")) if where else np.ones(trial.size)
        members[name] = answer == 1
        reasons = {f"Does not meet {where}": answer == 0, f"Missing a value needed for {where}": np.isnan(answer)}
        removals = tuple(
            Removal("population", reason, "participants", trial.by_arm(flags), name)
            for reason, flags in reasons.items()
            if flags.any()
        )
        findings += Findings(removals=removals) + _flow(trial, "population", members[name], {"population": name})
    return members, findings


def _flow(trial: Trial, quantity: str, people: Bools, given: Given | None = None) -> Findings:
    counts: dict[str | None, int] = {None: int(people.sum())}
    counts |= trial.by_arm(people).items()
    return Findings(
        tuple(Estimate(FLOW, None, quantity, arm, None, given or {}, float(n)) for arm, n in counts.items())
    )
