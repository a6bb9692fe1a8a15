"""`fine_gray`: regression on the hazard of the cumulative incidence."""

from sap_pipeline.methods.method import Fitting, Method, Reporting
from sap_pipeline.methods.survival.fine_gray.keys import FineGray


def _fitting() -> Fitting[FineGray]:
    from sap_pipeline.methods.survival.fine_gray import fit

    return Fitting(fit.fit)


def _reporting() -> Reporting[FineGray]:
    from sap_pipeline.methods.survival import tables
    from sap_pipeline.methods.survival.fine_gray import report

    return Reporting(
        report.prose, model=report.model, blocks=tables.regression_blocks, outcome_lines=tables.regression_lines
    )


FINE_GRAY = Method(FineGray, _fitting, _reporting)
