"""The fit of `cox`."""

import numpy as np

from sap_pipeline import limits
from sap_pipeline.errors import AnalysisError, listed
from sap_pipeline.methods.survival.cox.keys import Cox
from sap_pipeline.methods.survival.regression import fit_regression
from sap_pipeline.modelling.fit import Fit, Task
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.survival.cox import HazardModel
from sap_pipeline.trial.trial import Trial


def model_of(spec: Cox) -> HazardModel:
    return HazardModel(spec.ties, spec.standard_errors, frailty=spec.frailty is not None)


def fit(task: Task[Cox], trial: Trial) -> Fit:
    spec = task.spec
    words = {
        "Strata": listed(spec.strata) or "none",
        "Estimation": f"{'penalised ' if spec.frailty else ''}partial likelihood, {spec.ties.title()}'s ties",
    }
    frailty = {"Random effects": "a gamma frailty for each cluster"} if spec.frailty else {}
    return fit_regression(task, trial, model_of(spec), words | frailty)


def review(task: Task[Cox], trial: Trial) -> Findings:
    if task.spec.frailty and trial.cluster is not None:
        clusters = len(np.unique(trial.cluster[trial.cluster >= 0]))
        if not 2 <= clusters <= limits.FRAILTIES:
            message = f"a frailty needs from 2 to {limits.FRAILTIES} clusters, and there are {clusters:,}"
            raise AnalysisError(f"{message}. With more, use 'standard_errors: sandwich' and 'clustered_by: cluster'")
    return Findings()
