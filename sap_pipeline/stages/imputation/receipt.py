"""Receipt of the treatment as a predictor. Without it, imputed outcomes would mix compliers with the others."""

from collections.abc import Iterator

import numpy as np

from sap_pipeline.plan.analyses.imputations.multiple import Chained
from sap_pipeline.plan.analyses.needs import DataNeeds
from sap_pipeline.plan.language.expressions import Expression
from sap_pipeline.plan.language.formulas import Factor, Term
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.stages.imputation.job import Job
from sap_pipeline.stages.imputation.wide import Variable
from sap_pipeline.trial.evaluate import person_condition


def receipt_predictors(job: Job[Chained]) -> Iterator[Variable]:
    """One complete indicator for each definition. Someone whose receipt is unknown counts as untreated here."""
    trial, nobody = job.trial, np.zeros(job.trial.size, bool)
    stated_by = {spec.receipt: name for name, spec in trial.plan.users_of(job.name).items()}
    for receipt in dict.fromkeys(analysis.receipt for analysis in job.analyses if analysis.receipt):
        received = person_condition(trial, receipt, ("analyses", stated_by[receipt], "received")) == 1
        yield Variable(_name(receipt), "columns", None, BINARY, 1.0 * received, nobody)


def receipt_terms(analysis: DataNeeds) -> tuple[Term, ...]:
    """Crossed with arm, since the treated and untreated of each arm are different mixtures of people."""
    if analysis.receipt is None:
        return ()
    factor = Factor(_name(analysis.receipt))
    return frozenset({factor}), frozenset({factor, Factor("arm")})


def _name(receipt: Expression) -> str:
    return f"receipt ({receipt})"
