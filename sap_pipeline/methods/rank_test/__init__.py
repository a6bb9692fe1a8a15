"""`rank_test`: medians, with rank tests between arms and within them."""

from sap_pipeline.methods.method import Fitting, Method, Reporting
from sap_pipeline.methods.rank_test.keys import RankTest


def _fitting() -> Fitting[RankTest]:
    from sap_pipeline.methods.rank_test import fit

    return Fitting(fit.fit, fit.conclude)


def _reporting() -> Reporting[RankTest]:
    from sap_pipeline.methods.rank_test import report

    return Reporting(
        report.prose,
        model=report.model,
        blocks=report.blocks,
        answers=report.answers,
        outcome_lines=report.outcome_lines,
    )


RANK_TEST = Method(RankTest, _fitting, _reporting)
