"""`agreement`: how far a second rater agrees with the first."""

from sap_pipeline.methods.agreement.keys import Agreement
from sap_pipeline.methods.method import Fitting, Method, Reporting


def _fitting() -> Fitting[Agreement]:
    from sap_pipeline.methods.agreement import fit

    return Fitting(fit.fit, fit.conclude)


def _reporting() -> Reporting[Agreement]:
    from sap_pipeline.methods.agreement import report

    return Reporting(report.prose, blocks=report.blocks, answers=report.answers)


AGREEMENT = Method(Agreement, _fitting, _reporting)
