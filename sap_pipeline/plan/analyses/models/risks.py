"""What the analyses of a binary outcome share: kinds of limits, links, and what each link compares."""

from typing import Literal

from sap_pipeline.plan.analyses.common import OutcomeAnalysis
from sap_pipeline.plan.quantities import ratios
from sap_pipeline.plan.study import Study

RiskInterval = Literal["wald", "newcombe", "miettinen_nurminen"]
Link = Literal["logit", "log", "identity", "cloglog"]

RISK_COMPARISONS = ("risk_difference", "risk_ratio", "odds_ratio")
_BY_LINK = {
    "logit": ratios(change=True, odds=True),
    "log": ("risk_ratio", "ratio_in_change"),
    "identity": ("risk_difference", "risk_difference_in_change"),
    "cloglog": ("hazard_ratio", "ratio_in_change"),
}


class RiskAnalysis(OutcomeAnalysis):
    """An analysis that can compare two arms' risks, so that score methods can make its limits or check its claims."""

    def compared_risks(self, plan: Study, outcome: str) -> tuple[str, ...]:
        """The comparisons that rest on two arms' risks at one visit."""
        return RISK_COMPARISONS

    @property
    def arm_risk(self) -> str:
        """The quantity that holds each arm's risk."""
        return "proportion"

    @property
    def risk_interval(self) -> RiskInterval:
        return "wald"


def measure_of(quantity: str) -> str:
    """What one of the `compared_risks` is in a 2 x 2 table. A difference of means of 0 and 1 is one of risks."""
    return "risk_difference" if quantity == "difference" else quantity


def risk_comparisons(link: Link, change: bool) -> tuple[str, ...]:
    """The comparison at a visit, then that of changes if baseline is in the response."""
    return _BY_LINK[link][: 1 + change]


def link_in_words(link: Link) -> str:
    return {"cloglog": "a complementary log-log link", "identity": "an identity link"}.get(link, f"a {link} link")
