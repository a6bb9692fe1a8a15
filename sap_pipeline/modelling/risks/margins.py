"""Each arm's risk as a marginal value, on the scale of each comparison that is wanted."""

from collections.abc import Collection
from dataclasses import replace

from sap_pipeline.modelling.fit import Margins, Names
from sap_pipeline.stats.inference.degrees_of_freedom import DegreesOfFreedom
from sap_pipeline.stats.risks.standardisation import Risks

RISKS = Names("proportion", "risk_difference", None, None, bounds=(0.0, 1.0))


def on_each_scale(
    margins: Margins, risks: Risks, measures: Collection[str], df: DegreesOfFreedom | None = None
) -> tuple[Margins, ...]:
    """`margins`, whose rows pick among `risks`, with each arm's `proportion` and these comparisons of them."""
    names = RISKS if "risk_difference" in measures else replace(RISKS, difference=None)
    found = [replace(margins, linear=risks.linear(df), names=names, baseline={})]
    for ratio, scale in (("risk_ratio", risks.logarithms), ("odds_ratio", risks.log_odds)):
        if ratio in measures:
            found.append(replace(found[0], linear=scale().linear(df), names=Names(None, ratio, None, None, log=True)))
    return tuple(found)
