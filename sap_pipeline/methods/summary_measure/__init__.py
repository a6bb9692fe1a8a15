"""`summary_measure`: one number for each person, compared by Welch's test (Matthews and others 1990)."""

from sap_pipeline.methods.method import Fitting, Method, Reporting
from sap_pipeline.methods.summary_measure.keys import SummaryMeasure


def _fitting() -> Fitting[SummaryMeasure]:
    from sap_pipeline.methods.summary_measure import fit

    return Fitting(fit.fit)


def _reporting() -> Reporting[SummaryMeasure]:
    from sap_pipeline.methods.summary_measure import report

    return Reporting(report.prose, model=report.model, blocks=report.blocks)


SUMMARY_MEASURE = Method(SummaryMeasure, _fitting, _reporting)
