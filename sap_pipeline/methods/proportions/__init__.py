"""`proportions`: each arm's share and their differences and ratios, with tests of the table of counts."""

from sap_pipeline.methods.method import Fitting, Method, Reporting
from sap_pipeline.methods.proportions.keys import Proportions


def _fitting() -> Fitting[Proportions]:
    from sap_pipeline.methods.proportions import fit

    return Fitting(fit.fit, fit.conclude)


def _reporting() -> Reporting[Proportions]:
    from sap_pipeline.methods.proportions import report

    return Reporting(
        report.prose,
        model=report.model,
        blocks=report.blocks,
        answers=report.answers,
        outcome_lines=report.outcome_lines,
    )


PROPORTIONS = Method(Proportions, _fitting, _reporting)
