"""`complier_effect`: the effect of a treatment among those who take it if offered, with arm as the instrument."""

from sap_pipeline.methods.complier_effect.keys import ComplierEffect
from sap_pipeline.methods.method import Fitting, Method, Reporting


def _fitting() -> Fitting[ComplierEffect]:
    from sap_pipeline.methods.complier_effect import fit, receipt

    return Fitting(fit.fit, fit.conclude, review=receipt.review)


def _reporting() -> Reporting[ComplierEffect]:
    from sap_pipeline.methods.complier_effect import report

    return Reporting(
        report.prose,
        model=report.model,
        blocks=report.blocks,
        answers=report.answers,
        main=report.main,
        estimand=report.estimand,
    )


COMPLIER_EFFECT = Method(ComplierEffect, _fitting, _reporting)
