"""`logistic`: one logistic regression for each visit, with the standardised risks that follow from it."""

from sap_pipeline.methods.logistic.keys import Logistic
from sap_pipeline.methods.method import Fitting, Method, Reporting


def _fitting() -> Fitting[Logistic]:
    from sap_pipeline.methods.logistic import fit

    return Fitting(fit.fit, fit.conclude)


def _reporting() -> Reporting[Logistic]:
    from sap_pipeline.methods.logistic import report

    return Reporting(report.prose, model=report.model, blocks=report.blocks, answers=report.answers)


LOGISTIC = Method(Logistic, _fitting, _reporting)
