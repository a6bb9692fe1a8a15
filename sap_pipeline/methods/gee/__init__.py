"""`gee`: a population-averaged model, by generalised estimating equations with sandwich errors."""

from sap_pipeline.methods.gee.keys import Gee
from sap_pipeline.methods.method import Fitting, Method, Reporting


def _fitting() -> Fitting[Gee]:
    from sap_pipeline.methods.gee import fit

    return Fitting(fit.fit, fit.conclude)


def _reporting() -> Reporting[Gee]:
    from sap_pipeline.methods.gee import report

    return Reporting(report.prose, model=report.model, blocks=report.blocks, answers=report.answers)


GEE = Method(Gee, _fitting, _reporting)
