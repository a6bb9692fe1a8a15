"""Sample sizes by formula."""

from contextlib import suppress
from dataclasses import replace

from sap_pipeline.errors import AnalysisError
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.power.calculations import NetBenefit, TwoMeans
from sap_pipeline.results.estimates import SAMPLE_SIZE, Estimate
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.stats.inference.distributions import FEW_UNITS
from sap_pipeline.stats.sample_size import net_benefit_sd, two_means, whole

_MORE_THAN_EXIST = 1e10
_FEW = 30  # in each arm, below which a t test needs noticeably more


def planned_sizes(plan: Plan) -> Findings:
    """The plan's calculations by formula, for the report of a run. Only `sap power` simulates."""
    rows: list[Estimate] = []
    for name, spec in plan.power.items():
        if isinstance(spec, TwoMeans | NetBenefit):
            with suppress(AnalysisError):  # the report then says that there is no size
                found = closed_form(name, spec).estimates
                rows += [replace(row, analysis=SAMPLE_SIZE, given={"calculation": name}) for row in found]
    return Findings(tuple(rows))


def closed_form(name: str, spec: TwoMeans | NetBenefit) -> Findings:
    values, notices = dict[str, float](), []
    if isinstance(spec, TwoMeans):
        exact = two_means(spec.type, spec.difference, spec.margin or 0, spec.sd, spec.significance, spec.power)
    else:
        benefit = spec.willingness_to_pay * spec.effect_difference - spec.cost_difference
        sd = net_benefit_sd(spec.sd_cost, spec.sd_effect, spec.correlation, spec.willingness_to_pay)
        values = {"net_benefit": benefit, "sd_net_benefit": sd}
        exact = two_means("superiority", benefit, 0, sd, spec.alpha, spec.power)
        if benefit < 0:
            message = "The expected net benefit is negative: this size shows that the treatment is not cost-effective."
            notices.append(Notice("attention", "power", message, name))
    exact *= spec.inflation
    if not exact < _MORE_THAN_EXIST:
        raise AnalysisError("no trial could be large enough. Are the difference, margin and SD in the same units?")
    completers = whole(exact)
    if completers < _FEW:
        message = "The normal approximation is optimistic for so few: a t test needs one or two more in each arm."
        notices.append(Notice("attention", "power", message, name))
    randomised = whole(completers / (1 - spec.attrition))
    values |= {
        "design_effect": spec.inflation,
        "unrounded_per_arm": exact,
        "completers_per_arm": completers,
        "randomised_per_arm": randomised,
        "randomised_total": 2 * randomised,
    }
    if spec.cluster_size:
        values["clusters_per_arm"] = clusters = whole(completers / spec.cluster_size)
        if spec.cluster_size > 1 and 2 * clusters < FEW_UNITS:
            message = (
                f"The normal approximation is optimistic with only {clusters:g} clusters in each arm: a t test has "
                "its degrees of freedom from the clusters, and needs one or two more of them in each arm."
            )
            notices.append(Notice("attention", "power", message, name))
    rows = tuple(Estimate(name, None, quantity, estimate=value) for quantity, value in values.items())
    return Findings(rows, tuple(notices))
