"""`linear_mixed`: random effects, a residual structure, or both."""

from sap_pipeline.methods.linear_mixed.keys import LinearMixed
from sap_pipeline.methods.method import Fitting, Method, Reporting


def _fitting() -> Fitting[LinearMixed]:
    from sap_pipeline.methods.linear_mixed import diagnostics, fit

    return Fitting(fit.fit, diagnose=diagnostics.diagnose, review=fit.review)


def _reporting() -> Reporting[LinearMixed]:
    from sap_pipeline.methods.linear_mixed import diagnostics_report, report

    return Reporting(report.prose, report.model, inference=report.inference, diagnostics=diagnostics_report.blocks)


LINEAR_MIXED = Method(LinearMixed, _fitting, _reporting)
