"""The fit of `fine_gray`."""

from sap_pipeline.methods.survival.fine_gray.keys import FineGray
from sap_pipeline.methods.survival.regression import fit_regression
from sap_pipeline.modelling.fit import Fit, Task
from sap_pipeline.stats.survival.cox import HazardModel
from sap_pipeline.trial.trial import Trial

_MODEL = HazardModel("breslow", "sandwich", subdistribution=True)


def fit(task: Task[FineGray], trial: Trial) -> Fit:
    words = {
        "Estimation": "partial likelihood of the subdistribution, weighted for censoring",
        "Inference": f"normal (Wald), sandwich by {task.spec.clustered_by}",
    }
    return fit_regression(task, trial, _MODEL, words)
