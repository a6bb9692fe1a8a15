"""The number needed to treat, from a pooled risk difference and its limits (Altman 1998)."""

from dataclasses import replace

from sap_pipeline.modelling.fit import Analysed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.estimates import pick
from sap_pipeline.results.findings import Findings


def numbers_needed(analysed: Analysed[Analysis]) -> Findings:
    """A row for benefit and one for harm, each if the limits allow it. None if the outcome has no `better`.

    Where the limits include no difference both rows are given, and each runs from its `lower` to infinity.
    """
    task, rows = analysed.task, []
    benefit = {"higher": 1, "lower": -1, None: 0}[task.plan.outcomes[task.outcome].better]
    for row in pick(analysed.rows, quantity="risk_difference", given={}):
        if row.estimate is None or row.lower is None or row.upper is None or row.visit in task.plan.design.baseline:
            continue
        for quantity, side in (("number_needed_to_treat", benefit), ("number_needed_to_harm", -benefit)):
            least, most = sorted((side * row.lower, side * row.upper))
            if most > 0:
                estimate, lower, upper = (1 / gain if gain > 0 else None for gain in (side * row.estimate, most, least))
                limits = replace(row, estimate=estimate, lower=lower, upper=upper, interval="transformed")
                rows.append(replace(limits, quantity=quantity, se=None, df=None, p=None, mcse=None))
    return Findings(tuple(rows))
