"""The links of a model of risks, and what each compares."""

from typing import Literal

from sap_pipeline.plan.quantities import ratios

Link = Literal["logit", "log", "identity", "cloglog"]

_COMPARISONS = {
    "logit": ratios(change=True, odds=True),
    "log": ("risk_ratio", "ratio_in_change"),
    "identity": ("risk_difference", "risk_difference_in_change"),
    "cloglog": ("hazard_ratio", "ratio_in_change"),
}


def risk_comparisons(link: Link, change: bool) -> tuple[str, ...]:
    """The comparison at a visit, then that of changes if baseline is in the response."""
    return _COMPARISONS[link][: 1 + change]


def link_in_words(link: Link) -> str:
    return {"cloglog": "a complementary log-log link", "identity": "an identity link"}.get(link, f"a {link} link")
