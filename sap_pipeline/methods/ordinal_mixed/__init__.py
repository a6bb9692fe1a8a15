"""`ordinal_mixed`: the cumulative logit model, with proportional or partial proportional odds."""

from sap_pipeline.methods.method import Fitting, Method, Reporting
from sap_pipeline.methods.ordinal_mixed.keys import OrdinalMixed


def _fitting() -> Fitting[OrdinalMixed]:
    from sap_pipeline.methods.ordinal_mixed import diagnostics, fit

    return Fitting(fit.fit, fit.conclude, fit.refits, diagnostics.diagnose, review=fit.review)


def _reporting() -> Reporting[OrdinalMixed]:
    from sap_pipeline.methods.ordinal_mixed import report

    return Reporting(
        report.prose,
        model=report.model,
        blocks=report.blocks,
        answers=report.answers,
        diagnostics=report.diagnostics,
        outcome_lines=report.outcome_lines,
    )


ORDINAL_MIXED = Method(OrdinalMixed, _fitting, _reporting)
