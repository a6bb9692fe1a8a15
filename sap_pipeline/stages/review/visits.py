"""A model against the way in which its outcome was measured: at several visits, or over unequal periods."""

from collections.abc import Iterator

import numpy as np

from sap_pipeline.modelling.fit import Task
from sap_pipeline.plan.analyses.common import Analysis, Regression
from sap_pipeline.plan.outcomes.inheritance import summarises_visits
from sap_pipeline.trial.trial import Trial

_SHORTER = 0.95  # an exposure that ends at an event is below this share of the usual one


def measurement_warnings(task: Task[Analysis], trial: Trial) -> Iterator[str]:
    spec, plan = task.spec, task.plan
    if task.subject not in plan.outcomes or not spec.infers_effects:
        return
    index = trial.index(spec.visits_read(plan, task.outcome))
    present = ~np.isnan(trial.outcomes[task.outcome].values[0][:, index])
    if spec.takes_visits_as_independent and (present.sum(axis=1) > 1).any():
        yield (
            "The model treats a person's values at different visits as independent, so its p-values and limits may "
            "be wrong. Give it 'random: {participant: 1}', or robust 'standard_errors'."
        )
    if _shares_effect_with_baseline(task):
        yield (
            "The model gives the arms one difference at all visits, baseline included, where the treatment had no "
            "effect yet. That understates the effect. Write 'arm * visit', or adjust for 'baseline'."
        )
    exposure = plan.outcomes[task.outcome].exposure
    if exposure and not spec.offsets_exposure and exposure not in spec.covariates:
        periods = np.broadcast_to(trial.columns[exposure].values[0], (trial.size, len(trial.visits)))[:, index]
        periods = np.where(present, periods, np.nan)
        if (np.fmax.reduce(periods) > np.fmin.reduce(periods)).any():
            yield (
                f"The analysis compares counts and ignores their exposure, '{exposure}', which differs between "
                "people. For rates, use 'method: generalised_mixed' or 'method: gee'."
            )
    if exposure and summarises_visits(plan.outcomes, task.outcome):
        yield from _exposure_of_a_total(trial, exposure, index[-1])


def _exposure_of_a_total(trial: Trial, exposure: str, visit: int) -> Iterator[str]:
    """A count that is added up over visits takes the exposure at its own visit, which must cover the same time."""
    periods = np.broadcast_to(trial.columns[exposure].values[0], (trial.size, len(trial.visits)))
    later = periods[:, trial.index(trial.plan.design.follow_up)]
    if (later < np.fmax.accumulate(later, axis=1)).any():
        yield (
            f"The count is a total over visits, but its exposure, '{exposure}', differs from visit to visit, and only "
            "that of one visit was used. The rates are then wrong. Give it a column of the total exposure."
        )
    if trial.estimand is not None:
        ended, known = trial.estimand.ended[:, visit], ~np.isnan(periods[:, visit])
        cut, whole = periods[ended & known, visit], periods[~ended & known, visit]
        if cut.size and whole.size and np.median(cut) >= _SHORTER * np.median(whole):
            yield (
                f"The count stops at the intercurrent event, but its exposure, '{exposure}', is as long for people "
                "with the event as for the others. Their rates may be too low. Give it the time on treatment."
            )


def _shares_effect_with_baseline(task: Task[Analysis]) -> bool:
    spec, plan = task.spec, task.plan
    if not isinstance(spec, Regression) or not spec.has_common_effect(plan, task.outcome):
        return False
    # An interaction with a covariate, such as a flag for the visits after baseline, may tell those visits apart.
    interacts = any(len(term) > 1 and "arm" in {factor.variable for factor in term} for term in spec.fixed.terms)
    return spec.measures_change(plan, task.outcome) and not interacts
