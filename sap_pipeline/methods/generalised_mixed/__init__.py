"""`generalised_mixed`: counts, binary outcomes and skewed positive outcomes, with or without random effects."""

from sap_pipeline.methods.generalised_mixed.keys import GeneralisedMixed
from sap_pipeline.methods.method import Fitting, Method, Reporting


def _fitting() -> Fitting[GeneralisedMixed]:
    from sap_pipeline.methods.generalised_mixed import fit
    from sap_pipeline.modelling.size_limits import review_quadrature

    return Fitting(fit.fit, fit.conclude, review=review_quadrature)


def _reporting() -> Reporting[GeneralisedMixed]:
    from sap_pipeline.methods.generalised_mixed import report

    return Reporting(report.prose, model=report.model, blocks=report.blocks, answers=report.answers)


GENERALISED_MIXED = Method(GeneralisedMixed, _fitting, _reporting)
