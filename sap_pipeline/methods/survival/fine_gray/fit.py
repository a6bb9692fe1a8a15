"""The fit of `fine_gray`."""

from sap_pipeline.methods.survival.fine_gray.keys import FineGray
from sap_pipeline.methods.survival.regression import fit_regression
from sap_pipeline.modelling.fit import Fit, Task
from sap_pipeline.stats.survival.cox import HazardModel
from sap_pipeline.trial.trial import Trial


def fit(task: Task[FineGray], trial: Trial) -> Fit:
    model = HazardModel("breslow", task.spec.standard_errors, subdistribution=True)
    words = {"Estimation": "partial likelihood of the subdistribution, weighted for censoring"}
    return fit_regression(task, trial, model, words)
