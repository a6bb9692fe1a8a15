"""`cumulative_incidence`: the chance of an event that others compete with, and Gray's test."""

from sap_pipeline.methods.method import Fitting, Method, Reporting
from sap_pipeline.methods.survival.cumulative_incidence.keys import CumulativeIncidence


def _fitting() -> Fitting[CumulativeIncidence]:
    from sap_pipeline.methods.survival.cumulative_incidence import fit

    return Fitting(fit.fit, fit.conclude)


def _reporting() -> Reporting[CumulativeIncidence]:
    from sap_pipeline.methods.survival.cumulative_incidence import report

    return Reporting(
        report.prose,
        model=report.model,
        blocks=report.blocks,
        answers=report.answers,
        outcome_lines=report.outcome_lines,
        main=report.main,
    )


CUMULATIVE_INCIDENCE = Method(CumulativeIncidence, _fitting, _reporting)
