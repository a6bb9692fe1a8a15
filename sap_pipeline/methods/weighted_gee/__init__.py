"""`weighted_gee`: a population-averaged model, weighted for dropout."""

from sap_pipeline.methods.method import Fitting, Method, Reporting
from sap_pipeline.methods.weighted_gee.keys import WeightedGee


def _fitting() -> Fitting[WeightedGee]:
    from sap_pipeline.methods.weighted_gee import fit

    return Fitting(fit.fit, fit.conclude)


def _reporting() -> Reporting[WeightedGee]:
    from sap_pipeline.methods.weighted_gee import report

    return Reporting(report.prose, model=report.model, blocks=report.blocks, answers=report.answers)


WEIGHTED_GEE = Method(WeightedGee, _fitting, _reporting)
