"""`omega`: a scale's internal consistency at each visit, from those who answered every item."""

from sap_pipeline.methods.method import Fitting, Method, Reporting
from sap_pipeline.methods.omega.keys import Omega


def _fitting() -> Fitting[Omega]:
    from sap_pipeline.methods.omega import fit

    return Fitting(fit.fit)


def _reporting() -> Reporting[Omega]:
    from sap_pipeline.methods.omega import report

    return Reporting(report.prose, blocks=report.blocks, answers=report.answers)


OMEGA = Method(Omega, _fitting, _reporting)
