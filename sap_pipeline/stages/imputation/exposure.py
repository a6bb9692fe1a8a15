"""Imputed counts against the periods that they are meant to cover, whatever imputed them."""

from collections.abc import Sequence

import numpy as np

from sap_pipeline.plan.analyses.imputations.multiple import Imputation
from sap_pipeline.plan.analyses.needs import divisors, exposures
from sap_pipeline.results.findings import Findings
from sap_pipeline.stages.imputation.job import Job
from sap_pipeline.stages.imputation.wide import Variable, values_of
from sap_pipeline.trial.trial import Trial

_UNEVEN = np.log(1.2)  # between the mean exposures of the observed and the imputed
_FEWEST = 5  # imputed values; the mean of fewer is mostly chance


def exposure_notices(job: Job[Imputation], variables: Sequence[Variable], imputed: Trial) -> Findings:
    """Warn where imputed values are nearer to the observed ones in their size than in their rate."""
    plan, findings = imputed.plan, Findings()
    analysed = [name for analysis in job.analyses for name in analysis.outcomes]
    for name, exposure in (divisors(plan, analysed) | exposures(plan, analysed)).items():
        if any(_ignores(each, exposure, imputed) for each in variables if each.name == name):
            findings += job.notice(
                f"the imputed values of '{name}' do not follow '{exposure}', which differs between people with and "
                "without a value. Their rates may be biased. Impute a count with an 'exposure' by 'method: chained'.",
                attention=True,
            )
    return findings


def _ignores(variable: Variable, exposure: str, imputed: Trial) -> bool:
    column = imputed.variable(exposure)
    if variable.home == "baselines" or column.levels is not None or (column.by_visit and not variable.visit):
        return False
    periods = column.values[:, :, imputed.visits.index(str(variable.visit)) if column.by_visit else 0].mean(axis=0)
    values = values_of(imputed, variable).mean(axis=0)
    usable = (periods > 0) & (values >= 0)
    drawn, seen = usable & variable.needed, usable & ~np.isnan(variable.values)
    if drawn.sum() < _FEWEST or not values[drawn].any() or not values[seen].any():
        return False
    longer, larger = (np.log(each[drawn].mean() / each[seen].mean()) for each in (periods, values))
    return bool(abs(longer) > _UNEVEN and larger / longer < 0.5)
