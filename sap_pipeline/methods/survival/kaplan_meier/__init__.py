"""`kaplan_meier`: survival curves, medians, restricted means and the log-rank test."""

from sap_pipeline.methods.method import Fitting, Method, Reporting
from sap_pipeline.methods.survival.kaplan_meier.keys import KaplanMeier


def _fitting() -> Fitting[KaplanMeier]:
    from sap_pipeline.methods.survival.kaplan_meier import fit

    return Fitting(fit.fit, fit.conclude)


def _reporting() -> Reporting[KaplanMeier]:
    from sap_pipeline.methods.survival.kaplan_meier import report

    return Reporting(
        report.prose,
        model=report.model,
        blocks=report.blocks,
        answers=report.answers,
        outcome_lines=report.outcome_lines,
        main=report.main,
    )


KAPLAN_MEIER = Method(KaplanMeier, _fitting, _reporting)
