"""What an analysis aims at under a truth, for its bias and coverage. Shapes: A arms, T occasions."""

import itertools

import numpy as np
from scipy import special

from sap_pipeline.commands.power.distributions import Bernoulli, Normal, log_ratios
from sap_pipeline.commands.power.events import after_events, chance_by
from sap_pipeline.commands.power.trials import World
from sap_pipeline.plan.analyses.contrasts import Contrast
from sap_pipeline.plan.analyses.models.mixed import MixedModel
from sap_pipeline.plan.estimands import Handling
from sap_pipeline.plan.power.truth import EventTruth
from sap_pipeline.plan.quantities import quantity_of, same_measure
from sap_pipeline.stats.arrays import Floats

_ROUNDING = 1e-12  # relative to the arms' values


def true_value(world: World, quantity: str, contrast: Contrast, visit: str | None) -> float:
    """Under the analysis's estimand, in its population, and as a logarithm for a ratio. NaN where it is not known."""
    if not world.by_visit:
        is_plain = same_measure(quantity, "hazard_ratio") and not world.truth.sd_cluster and not _in_force(world)
        by_arm = log_ratios(world.truth.hazard_ratio, world.arms) if is_plain else np.full(len(world.arms), np.nan)
        return float(contrast.of(dict(zip(world.arms, by_arm, strict=True))))
    labels, visits = world.schedule.labels, world.spec.averages.get(str(visit), (visit,))
    values = _on_scale(world, quantity)
    if values is None or not set(visits) <= set(labels):
        return np.nan
    by_arm = values[:, [labels.index(each) for each in visits]].mean(axis=1)
    # Randomised arms share their baseline, unless clusters in some arms part a typical person from the average.
    if quantity_of(quantity).of_values and _compares_alike(world):
        by_arm = by_arm - values[:, list(world.schedule.baseline)].mean(axis=1)
    effect = float(contrast.of(dict(zip(world.arms, by_arm, strict=True))))
    return 0.0 if abs(effect) < _ROUNDING * np.abs(by_arm).max() else effect


def _on_scale(world: World, quantity: str) -> Floats | None:
    """(A, T): the values of which `quantity` is a contrast."""
    distribution, is_own = world.distribution, quantity in world.distribution.own_comparisons
    if is_own and not _in_force(world) and _allows_for_all_variation(world):
        return distribution.predictor
    if quantity_of(quantity).is_ratio and _compares_alike(world):
        return None
    means, is_binary = _means(world), isinstance(distribution, Bernoulli)
    if same_measure(quantity, "difference") or same_measure(quantity, "risk_difference"):
        return means
    if quantity == "d_between" and isinstance(distribution, Normal):
        return means / _baseline_sd(world, distribution)
    if quantity == "risk_ratio" or (same_measure(quantity, "ratio") and not is_binary):
        if world.spec.logged:
            return means if world.logged else None
        return np.log(np.where(means > 0, means, np.nan))
    # Unlike a risk ratio, an odds ratio changes on adjustment for a baseline that predicts the outcome.
    adjusts = any("baseline" in formula.variables for formula in world.spec.formulas) and distribution.latent_sd.any()
    return special.logit(means) if is_binary and is_own and not adjusts else None


def _compares_alike(world: World) -> bool:
    """Whether its ratios are between people with the same random effects, and so not those of whole arms."""
    spec, distribution = world.spec, world.distribution
    varies = not isinstance(distribution, Normal) and bool(distribution.latent_sd.any())
    return varies and isinstance(spec, MixedModel) and bool(spec.random.participant or spec.random.cluster)


def _allows_for_all_variation(world: World) -> bool:
    spec, truth = world.spec, world.truth
    levels = (("participant", truth.sd_intercept), ("cluster", truth.sd_cluster))
    return all(isinstance(spec, MixedModel) and spec.random.order(level) for level, sd in levels if sd)


def _handling(world: World, event: str) -> Handling:
    estimand = world.plan.estimands.get(world.spec.estimand or "")
    return (estimand.events if estimand else {}).get(event, Handling(strategy="treatment_policy"))


def _in_force(world: World) -> dict[str, EventTruth]:
    """The events that bear on the values which the estimand keeps, among those in the population."""
    bears = {"composite": True, "hypothetical": False, "while_on_treatment": False}
    return {
        name: event
        for name, event in world.truth.events.items()
        if bears.get(_handling(world, name).strategy, event.changes_outcome) and not event.leaves_population
    }


def _means(world: World) -> Floats:
    """(A, T): each arm's mean, over all the combinations of events that people may have had."""
    distribution, events = world.distribution, _in_force(world)
    failures = [_handling(world, name).failure_value(world.outcome, distribution.outcome) for name in events]
    acting = [name for name in world.truth.events if _handling(world, name).strategy != "treatment_policy"]
    if any(value is not None for value in failures) and (len(acting) > 1 or world.logged):
        return np.full(distribution.predictor.shape, np.nan)  # who fails depends on which event came first
    chances = [chance_by(event, world.arms, world.event_clock, world.horizon) for event in events.values()]
    predictor, means = distribution.predictor, np.zeros(distribution.predictor.shape)
    for had in itertools.product((False, True), repeat=len(events)):
        weight = np.prod([chance if own else 1 - chance for chance, own in zip(chances, had, strict=True)], axis=0)
        failure = next((value for value in itertools.compress(failures, had) if value is not None), None)
        latent = after_events(predictor, predictor[0], events.values(), list(np.array(had, bool)))
        means += weight * (distribution.mean(latent) if failure is None else failure)
    return means


def _baseline_sd(world: World, distribution: Normal) -> float:
    before, weights = np.array(world.schedule.baseline), world.truth.weights(len(world.arms))
    clustered = np.average(distribution.clustered[:, before].mean(axis=1), weights=weights)
    return float(
        np.sqrt(distribution.covariance[np.ix_(before, before)].mean() + clustered * world.truth.sd_cluster**2)
    )
