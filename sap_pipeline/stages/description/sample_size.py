"""Sample sizes by formula."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from sap_pipeline.errors import AnalysisError
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.power.closed_forms import AnyClosedForm, LogRank, NetBenefit, TwoMeans, TwoProportions
from sap_pipeline.results.estimates import SAMPLE_SIZE, Estimate
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.results.power import arm_suffixes
from sap_pipeline.stats import sample_size
from sap_pipeline.stats.inference.distributions import FEW_UNITS
from sap_pipeline.stats.sample_size import whole

_MORE_THAN_EXIST = 1e10
_FEW = 30  # in each arm, below which a t test needs noticeably more
_FEW_EVENTS = 5  # expected in an arm, below which the normal approximation to a risk fails
_LARGE_HAZARD_RATIO = 2

Sized = tuple[float, dict[str, float]]  # the control arm's completers before rounding, and what led to them


def planned_sizes(plan: Plan) -> Findings:
    """The plan's calculations by formula, for the report of a run. Only `sap power` simulates."""
    rows: list[Estimate] = []
    for name, spec in plan.power.items():
        if isinstance(spec, AnyClosedForm):
            with suppress(AnalysisError):  # the report then says that there is no size
                found = closed_form(name, spec).estimates
                rows += [replace(row, analysis=SAMPLE_SIZE, given={"calculation": name}) for row in found]
    return Findings(tuple(rows))


def closed_form(name: str, spec: AnyClosedForm) -> Findings:
    exact, values = _sized(spec)
    if not exact < _MORE_THAN_EXIST:
        raise AnalysisError("no trial could be large enough. Are the difference, margin and SD in the same units?")
    control, treatment = arm_suffixes(spec)

    def both_arms(quantity: str, in_control: float, in_treatment: float) -> dict[str, float]:
        return {f"{quantity}_{control}": in_control, f"{quantity}_{treatment}": in_treatment}

    completers = whole(exact), whole(whole(exact) * spec.allocation_ratio)
    randomised = [whole(each / (1 - spec.attrition)) for each in completers]
    values |= {"design_effect": spec.inflation, f"unrounded_{control}": exact}
    values |= both_arms("completers", *completers) | both_arms("randomised", *randomised)
    values["randomised_total"] = sum(randomised)
    clusters = [whole(each / (spec.cluster_size or 1)) for each in completers]
    if spec.cluster_size:
        values |= both_arms("clusters", *clusters)
    rows = tuple(Estimate(name, None, quantity, estimate=value) for quantity, value in values.items())
    messages = _cautions(spec, values, completers, sum(clusters))
    return Findings(rows, tuple(Notice("attention", "power", message, name) for message in messages))


def _sized(spec: AnyClosedForm) -> Sized:
    match spec:
        case TwoMeans():
            return _two_means(spec), {}
        case TwoProportions():
            return _two_proportions(spec), {}
        case LogRank():
            return _log_rank(spec)
        case NetBenefit():
            return _net_benefit(spec)


def _two_means(spec: TwoMeans) -> float:
    sd = spec.sd * math.sqrt(1 - (spec.baseline_correlation or 0) ** 2)
    claim, test = (spec.type, spec.difference, spec.margin or 0), (spec.significance, spec.power, spec.allocation_ratio)
    if spec.quantiles == "normal":
        return sample_size.two_means(*claim, sd, *test) * spec.inflation
    adjusted = spec.baseline_correlation is not None
    return sample_size.two_means_by_t(*claim, sd * math.sqrt(spec.inflation), *test, adjusted, spec.cluster_size or 1)


def _two_proportions(spec: TwoProportions) -> float:
    claim = (spec.type, spec.control_risk, spec.treatment_risk, spec.harm_sign, spec.margin or 0)
    test = (spec.significance, spec.power, spec.allocation_ratio, spec.test == "score")
    return sample_size.two_proportions(*claim, *test) * spec.inflation


def _log_rank(spec: LogRank) -> Sized:
    ratio, test = spec.allocation_ratio, (spec.significance, spec.power)
    events = sample_size.log_rank_events(spec.type, spec.hazard_ratio, spec.margin or 1, *test, ratio) * spec.inflation
    if spec.median_survival and spec.follow_up:
        hazard, loss = math.log(2) / spec.median_survival, -math.log1p(-spec.loss_to_follow_up) / spec.follow_up
        control, treatment = (
            sample_size.event_probability(own, spec.accrual, spec.follow_up, loss)
            for own in (hazard, hazard * spec.hazard_ratio)
        )
    else:
        assert spec.control_risk is not None
        control, treatment = spec.control_risk, 1 - (1 - spec.control_risk) ** spec.hazard_ratio
    seen = control + ratio * treatment  # events for each person in the control arm
    return events / seen if seen else math.inf, {"events": whole(events), "event_probability": seen / (1 + ratio)}


def _net_benefit(spec: NetBenefit) -> Sized:
    benefit = spec.willingness_to_pay * spec.effect_difference - spec.cost_difference
    sd = sample_size.net_benefit_sd(spec.sd_cost, spec.sd_effect, spec.correlation, spec.willingness_to_pay)
    exact = sample_size.two_means("superiority", benefit, 0, sd, spec.alpha, spec.power, spec.allocation_ratio)
    return exact * spec.inflation, {"net_benefit": benefit, "sd_net_benefit": sd}


def _cautions(spec: AnyClosedForm, values: dict[str, float], completers: tuple[int, int], units: int) -> Iterator[str]:
    """Where the formula is known to mislead. `units` are both arms' clusters, or else their completers."""
    if isinstance(spec, TwoMeans) and spec.quantiles == "t":
        return
    if values.get("net_benefit", 0) < 0:
        yield "The expected net benefit is negative: this size shows that the treatment is not cost-effective."
    if isinstance(spec, TwoProportions):
        risks = (spec.control_risk, spec.treatment_risk)
        if min(size * min(risk, 1 - risk) for size, risk in zip(completers, risks, strict=True)) < _FEW_EVENTS:
            yield f"An arm expects fewer than {_FEW_EVENTS} people with the event, or without it. Simulate to be sure."
    elif isinstance(spec, LogRank):
        if max(spec.hazard_ratio, 1 / spec.hazard_ratio) > _LARGE_HAZARD_RATIO:
            yield "Schoenfeld's formula is rough for a hazard ratio so far from 1. Simulate to be sure."
    elif sum(completers) < 2 * _FEW:
        yield "The normal approximation is optimistic for so few: a t test needs one or two more in each arm."
    if (spec.cluster_size or 1) > 1 and units < FEW_UNITS:
        few = f"{units // 2} clusters in each arm" if spec.allocation_ratio == 1 else f"{units} clusters"
        yield (
            f"The normal approximation is optimistic with only {few}: a t test has "
            "its degrees of freedom from the clusters, and needs one or two more of them in each arm."
        )
