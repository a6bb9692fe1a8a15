"""The fit of `cost_effectiveness`."""

from dataclasses import replace
from functools import partial, reduce

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.methods.economics.cost_effectiveness.accrual import (
    Accrued,
    accrued_cost,
    accrued_effect,
    horizon_years,
)
from sap_pipeline.methods.economics.cost_effectiveness.arm_means import (
    linear_means,
    person_frame,
    restricted,
    two_part_means,
)
from sap_pipeline.methods.economics.cost_effectiveness.decision import decision_findings, ratio_row
from sap_pipeline.methods.economics.cost_effectiveness.keys import CostEffectiveness, Discount
from sap_pipeline.methods.economics.cost_effectiveness.variations import Variation
from sap_pipeline.modelling.fit import Analysed, Fit, GivenItems, Key, Series, Task
from sap_pipeline.modelling.frames.frame import Frame
from sap_pipeline.modelling.usage import people_left_out, present_arms, usage_series
from sap_pipeline.results.estimates import Given
from sap_pipeline.results.findings import Findings, gather
from sap_pipeline.stats.arrays import Bools, Floats, moments
from sap_pipeline.trial.trial import Trial

_VARIED = ("incremental_cost", "incremental_effect", "net_benefit")


def fit(task: Task[CostEffectiveness], trial: Trial) -> Fit:
    cost = accrued_cost(task.spec, trial, task.plan.outcomes[task.spec.cost].costing)
    return _fit(task, trial, cost, accrued_effect(task.spec, trial))


def conclude(analysed: Analysed[CostEffectiveness]) -> Findings:
    variations = analysed.task.spec.sensitivity.items()
    changes = [(name, each, setting) for name, each in variations for setting in each.settings]
    varied = analysed.workers.map(partial(_varied, analysed.task, analysed.trial), changes)
    return gather([decision_findings(analysed), *varied])


def _fit(task: Task[CostEffectiveness], trial: Trial, cost: Accrued, effect: Accrued) -> Fit:
    spec, arms = task.spec, list(present_arms(trial))
    if not task.contrasts(arms):
        raise AnalysisError("cost-effectiveness needs the control arm and another")
    frames = {
        "cost": person_frame(trial, "cost", cost, spec.cost_terms),
        "effect": person_frame(trial, "effect", effect, spec.fixed),
    }
    if spec.cost_model.family == "gamma":
        frames["any_cost"] = person_frame(trial, "cost", cost, spec.any_cost_terms)
    used = reduce(np.logical_and, (frame.used for frame in frames.values()))
    if not all(used[:, members].any() for members in trial.membership if members.any()):
        raise AnalysisError("in one arm, nobody has all of the costs, effects and covariates")
    frames = {name: restricted(frame, used) for name, frame in frames.items()}
    if spec.cost_model.family == "gamma":
        costs = two_part_means(frames["cost"], frames["any_cost"], spec.clustered)
    else:
        costs = linear_means(frames["cost"], spec.clustered)
    effects = linear_means(frames["effect"], spec.clustered)

    series = (
        _increments(task, arms, costs, effects)
        | usage_series(trial, used)
        | _described(task, trial, cost, used[:, :, 0])
    )
    findings = Findings()
    if task.tests:
        findings = _left_out(task, trial, cost, effect, frames)
        if (years := horizon_years(spec, task.plan)) is not None:
            series[Key("horizon_years")] = Series(np.array([years]))
    failed = np.asarray(np.isnan(costs + effects).any(axis=1))
    failure = "a model did not converge, has too few participants, or has a covariate that fixes everyone's arm"
    return Fit(series=series, failed=failed, failure=failure, model=_in_words(spec), findings=findings)


def _increments(task: Task[CostEffectiveness], arms: list[str], costs: Floats, effects: Floats) -> dict[Key, Series]:
    spec, contrasts, series = task.spec, {each.name: each for each in task.contrasts(arms)}, {}
    gain = -1 if spec.effect.outcome and task.plan.outcomes[spec.effect.outcome].better == "lower" else 1
    for index, arm in enumerate(arms):
        series[Key("mean_cost", arm)] = Series(costs[:, index])
        series[Key("mean_effect", arm)] = Series(effects[:, index])
        if arm in contrasts:
            cost, effect = (
                contrasts[arm].of(dict(zip(arms, means.T, strict=True))) for means in (costs, gain * effects)
            )
            series |= {Key("incremental_cost", arm): Series(cost), Key("incremental_effect", arm): Series(effect)}
            for value in spec.willingness_to_pay:
                series[Key("net_benefit", arm, None, (("willingness_to_pay", value),))] = Series(value * effect - cost)
    return series


def _described(task: Task[CostEffectiveness], trial: Trial, cost: Accrued, used: Bools) -> dict[Key, Series]:
    """Unadjusted means of those analysed. The total's rows have no category."""
    arms, series = present_arms(trial), {}
    counts = (used * trial.weights)[:, None] * trial.membership[list(arms.values())]
    contrasts = {each.name: each for each in task.contrasts(arms)}
    amounts: dict[GivenItems, Floats] = {(("category", name),): each for name, each in cost.categories.items()}
    for given, values in (amounts | {(): cost.total}).items():
        size, mean, variance = moments(values[:, None], counts)
        for index, arm in enumerate(arms):
            series[Key("category_cost", arm, None, given)] = Series(mean[:, index], n=size[:, index])
            series[Key("category_sd", arm, None, given)] = Series(np.sqrt(variance[:, index]))
            if arm in contrasts:
                difference = contrasts[arm].of(dict(zip(arms, mean.T, strict=True)))
                series[Key("category_difference", arm, None, given)] = Series(difference)
    for name, values in cost.volumes.items() if task.tests else ():
        mean = moments(values[:, None], counts)[1]
        series |= {
            Key("mean_volume", arm, None, (("resource", name),)): Series(mean[:, a]) for a, arm in enumerate(arms)
        }
    return series


def _left_out(
    task: Task[CostEffectiveness], trial: Trial, cost: Accrued, effect: Accrued, frames: dict[str, Frame]
) -> Findings:
    gaps = {"cost": np.isnan(cost.total[0, :, None]), "effect": np.isnan(effect.total[0, :, None])}
    for frame in frames.values():
        for factor, column in frame.variables.items():
            gaps[factor.variable] = gaps.get(factor.variable, False) | np.isnan(column.values[0])
    notices = dict.fromkeys(notice for frame in frames.values() for notice in frame.idle_terms(task).notices)
    return people_left_out(task, trial, np.ones((trial.size, 1), bool), gaps) + Findings(notices=tuple(notices))


def _in_words(spec: CostEffectiveness) -> dict[str, str]:
    linear = "linear, by REML" if spec.clustered else "least squares"
    two_part = f"two-part: logistic for any cost ({spec.any_cost_terms}), then gamma with a log link"
    return {
        "Cost model": f"{two_part if spec.cost_model.family == 'gamma' else linear} ({spec.cost_terms})",
        "Effect model": f"{linear} ({spec.fixed})",
        "Random effects": str(spec.random),
    }


def _varied(task: Task[CostEffectiveness], trial: Trial, change: tuple[str, Variation, float]) -> Findings:
    """The point estimates with one input changed. The same volumes are priced again, and the models refitted."""
    name, variation, setting = change
    task, spec = replace(task, errors=False, tests=False), task.spec
    costing = task.plan.outcomes[spec.cost].costing
    if variation.vary == "discount":
        rates = {key: variation.changed(rate, setting) for key, rate in spec.discount}
        spec = spec.model_copy(update={"discount": Discount.model_construct(None, **rates)})
    cost = accrued_cost(spec, trial, costing)
    if costing is not None and variation.vary != "discount":
        changed = accrued_cost(spec, trial, variation.applied_to(costing, setting))
        affected = np.isin(trial.arms, variation.arms or trial.arms)[trial.arm]
        # Were baseline cost changed in one arm alone, adjusting for it would undo the change.
        baseline = cost.baseline if variation.arms else np.where(np.isnan(cost.baseline), np.nan, changed.baseline)
        cost = Accrued(np.where(affected & ~np.isnan(cost.total), changed.total, cost.total), baseline)
    series = _fit(task, trial, cost, accrued_effect(spec, trial)).series

    given: Given = {"sensitivity": name, "multiple" if variation.multiples else "value": setting}
    means = {key: float(each.estimate.mean()) for key, each in series.items() if key.quantity in _VARIED}
    rows = [task.row(key, mean, given) for key, mean in means.items()]
    if np.isnan(list(means.values())).any():
        return task.notice(
            f"The models could not be fitted for the sensitivity analysis '{name}' at {setting:g}.", True
        )
    for arm in (key.arm for key in means if key.quantity == "incremental_cost"):
        increments = means[Key("incremental_cost", arm)], means[Key("incremental_effect", arm)]
        rows.append(replace(ratio_row(task.name, arm, *increments), given=given))
    return Findings(tuple(rows))
