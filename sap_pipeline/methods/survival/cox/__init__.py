"""`cox`: proportional hazards regression."""

from sap_pipeline.methods.method import Fitting, Method, Reporting
from sap_pipeline.methods.survival.cox.keys import Cox


def _fitting() -> Fitting[Cox]:
    from sap_pipeline.methods.survival.cox import diagnostics, fit

    return Fitting(fit.fit, diagnose=diagnostics.diagnose, review=fit.review)


def _reporting() -> Reporting[Cox]:
    from sap_pipeline.methods.survival import tables
    from sap_pipeline.methods.survival.cox import report

    return Reporting(
        report.prose,
        model=report.model,
        blocks=report.blocks,
        diagnostics=report.diagnostics,
        outcome_lines=tables.regression_lines,
    )


COX = Method(Cox, _fitting, _reporting)
