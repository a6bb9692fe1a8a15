"""`ancova`: one least-squares fit for each visit."""

from sap_pipeline.methods.ancova.keys import Ancova
from sap_pipeline.methods.method import Fitting, Method, Reporting


def _fitting() -> Fitting[Ancova]:
    from sap_pipeline.methods.ancova import fit

    return Fitting(fit.fit)


def _reporting() -> Reporting[Ancova]:
    from sap_pipeline.methods.ancova import report

    return Reporting(report.prose, model=report.model)


ANCOVA = Method(Ancova, _fitting, _reporting)
