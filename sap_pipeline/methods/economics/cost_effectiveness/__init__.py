"""`cost_effectiveness`: incremental cost and effect, and the decision that follows from their joint uncertainty."""

from sap_pipeline.methods.economics.cost_effectiveness.keys import CostEffectiveness
from sap_pipeline.methods.method import Fitting, Method, Reporting


def _fitting() -> Fitting[CostEffectiveness]:
    from sap_pipeline.methods.economics.cost_effectiveness import fit

    return Fitting(fit.fit, fit.conclude)


def _reporting() -> Reporting[CostEffectiveness]:
    from sap_pipeline.methods.economics.cost_effectiveness import report, robustness, shells

    return Reporting(
        report.prose,
        model=report.model,
        blocks=report.blocks,
        answers=report.answers,
        main=report.main,
        shells=shells.shells,
        robustness=robustness.robustness,
    )


COST_EFFECTIVENESS = Method(CostEffectiveness, _fitting, _reporting)
