"""`adverse_events`: the people affected and their events, from a table of records."""

from sap_pipeline.methods.adverse_events.keys import AdverseEvents
from sap_pipeline.methods.method import Fitting, Method, Reporting


def _fitting() -> Fitting[AdverseEvents]:
    from sap_pipeline.methods.adverse_events import fit

    return Fitting(fit.fit, fit.conclude, review=fit.review)


def _reporting() -> Reporting[AdverseEvents]:
    from sap_pipeline.methods.adverse_events import report, tables

    return Reporting(
        report.prose,
        model=report.model,
        blocks=report.blocks,
        answers=report.answers,
        main=report.main,
        estimand=report.estimand,
        robustness=report.robustness,
        shells=tables.shells,
    )


ADVERSE_EVENTS = Method(AdverseEvents, _fitting, _reporting)
