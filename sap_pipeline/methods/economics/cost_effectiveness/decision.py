"""From incremental costs and effects, and their bootstrap samples, to the ICER, the plane and acceptability."""

from dataclasses import replace

import numpy as np

from sap_pipeline.methods.economics.cost_effectiveness.keys import CostEffectiveness
from sap_pipeline.methods.economics.cost_effectiveness.plane import (
    DOMINANT,
    DOMINATED,
    LESS_FOR_LESS,
    MORE_FOR_MORE,
    NO_DIFFERENCE,
    Cloud,
)
from sap_pipeline.methods.economics.formulas import ratio_limits
from sap_pipeline.modelling.fit import Analysed, Key
from sap_pipeline.results.estimates import Estimate, Given
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.stats.inference.distributions import LEVEL

_CURVE_POINTS = 51
_NO_EFFECT = 1e-12  # equal proportions differ by rounding error once they have been through a regression


def quadrants(cost: Floats, effect: Floats) -> dict[str, Bools]:
    """A saving with no loss of effect is dominant, and an extra cost with no gain is dominated."""
    effect = np.where(np.abs(effect) < _NO_EFFECT, 0.0, effect)
    return {
        MORE_FOR_MORE: (effect > 0) & (cost > 0),
        DOMINANT: (effect >= 0) & (cost <= 0),
        LESS_FOR_LESS: (effect < 0) & (cost < 0),
        DOMINATED: ((effect <= 0) & (cost > 0)) | ((effect < 0) & (cost == 0)),
    }


def ratio_row(analysis: str, arm: str | None, cost: float, effect: float) -> Estimate:
    """The ICER, whose `note` names its quadrant, as the ratio alone cannot."""
    if abs(effect) < _NO_EFFECT:
        return Estimate(analysis, None, "icer", arm, note=NO_DIFFERENCE)
    (quadrant,) = (name for name, inside in quadrants(np.array(cost), np.array(effect)).items() if inside)
    return Estimate(analysis, None, "icer", arm, estimate=cost / effect, note=quadrant)


def decision_findings(analysed: Analysed[CostEffectiveness]) -> Findings:
    task, draws, resamples = analysed.task, analysed.draws.series, analysed.resamples
    assert resamples is not None
    rows, clouds = [], []
    for arm in (str(key.arm) for key in draws if key.quantity == "incremental_cost"):
        keys = Key("incremental_cost", arm), Key("incremental_effect", arm)
        cloud = Cloud(task.name, arm, *(resamples.series[key].estimate[~resamples.failed] for key in keys))
        ratio = ratio_row(task.name, arm, *(float(draws[key].estimate.mean()) for key in keys))
        if ratio.note in (MORE_FOR_MORE, LESS_FOR_LESS):
            ratio = replace(ratio, level=LEVEL, interval="unbounded")
            if limits := ratio_limits(cloud.cost, cloud.effect, LEVEL):
                ratio = replace(ratio, lower=limits[0], upper=limits[1], interval="percentile bootstrap")
        rows.append(ratio)
        for name, inside in quadrants(cloud.cost, cloud.effect).items():
            rows.append(_share(cloud, "quadrant_share", {"quadrant": name}, inside))
        clouds.append(cloud)

    planned = task.spec.willingness_to_pay
    curve = np.linspace(0, _curve_end(planned, clouds), _CURVE_POINTS).tolist()
    for quantity, values in (("probability_cost_effective", planned), ("acceptability", sorted({*curve, *planned}))):
        for cloud in clouds:
            rows += [_share(cloud, quantity, {"willingness_to_pay": w}, w * cloud.effect > cloud.cost) for w in values]
    for value in planned if len(clouds) > 1 else ():
        control = replace(clouds[0], arm=task.plan.design.control)
        best = np.argmax([0 * control.cost, *(value * cloud.effect - cloud.cost for cloud in clouds)], axis=0)
        for index, cloud in enumerate([control, *clouds]):
            rows.append(_share(cloud, "probability_best", {"willingness_to_pay": value}, best == index))
    return Findings(tuple(rows), figure_data=tuple(clouds))


def _share(cloud: Cloud, quantity: str, given: Given, inside: Bools) -> Estimate:
    share = float(inside.mean())
    error = float(np.sqrt(share * (1 - share) / len(inside)))
    return Estimate(cloud.analysis, None, quantity, cloud.arm, None, given, share, mcse=error)


def _curve_end(planned: tuple[float, ...], clouds: list[Cloud]) -> float:
    """A quarter beyond the highest planned value; with none, a round number at which the curve has levelled off."""
    if any(planned):
        return 1.25 * max(planned)
    typical = max(np.abs(cloud.cost).mean() / max(np.abs(cloud.effect).mean(), _NO_EFFECT) for cloud in clouds)
    return float(f"{4 * typical:.0e}")
