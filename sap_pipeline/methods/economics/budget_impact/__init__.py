"""`budget_impact`: a Markov cohort model for each arm, mixed by uptake (Sullivan and others 2014)."""

from sap_pipeline.methods.economics.budget_impact.keys import BudgetImpact
from sap_pipeline.methods.method import Fitting, Method, Reporting


def _fitting() -> Fitting[BudgetImpact]:
    from sap_pipeline.methods.economics.budget_impact import coverage, fit

    return Fitting(fit.fit, fit.conclude, review=coverage.review)


def _reporting() -> Reporting[BudgetImpact]:
    from sap_pipeline.methods.economics.budget_impact import report

    return Reporting(report.prose, model=report.model, blocks=report.blocks, answers=report.answers, main=report.main)


BUDGET_IMPACT = Method(BudgetImpact, _fitting, _reporting)
