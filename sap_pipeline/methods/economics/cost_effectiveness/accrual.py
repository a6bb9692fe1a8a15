"""Each participant's cost and effect over the horizon of a cost-effectiveness analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.methods.economics.cost_effectiveness.keys import CostEffectiveness
from sap_pipeline.methods.economics.formulas import area_weights, flow_discount
from sap_pipeline.plan.design import in_years
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.outcomes.costing import Costing
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.trial.scores.resource_use import Use, periods, resource_use
from sap_pipeline.trial.strategies import as_input_to, missing_under_estimand
from sap_pipeline.trial.trial import Trial


@dataclass(frozen=True)
class Accrued:
    """Arrays are (R or 1, n), and NaN where a value that they need is missing."""

    total: Floats
    baseline: Floats
    categories: Mapping[str, Floats] = field(default_factory=dict)  # these add up to `total`
    volumes: Mapping[str, Floats] = field(default_factory=dict)  # by resource, not discounted


def accrued_cost(spec: CostEffectiveness, trial: Trial, costing: Costing | None) -> Accrued:
    plan, name = trial.plan, spec.cost
    visits = spec.visits_counted(plan, name)
    index, rate, spans = trial.index(visits), spec.discount.costs, periods(plan, name)
    factors = np.array([flow_discount(_years(plan, spans[visit]), rate) if rate else 1.0 for visit in visits])
    if costing is None:
        return Accrued(trial.outcomes[name].values[:, :, index] @ factors, trial.baseline(name))

    uses = resource_use(as_input_to(trial, name), name, costing, spec.perspective)
    uses = {key: Use(*(_under_estimand(trial, name, x) for x in (use.volume, use.cost))) for key, use in uses.items()}
    by_visit = np.asarray(sum(use.cost for use in uses.values()))
    if trial.observed is not None and (np.isnan(by_visit) & ~np.isnan(trial.outcomes[name].values)).any():
        raise AnalysisError(f"the imputation fills in '{name}' but not its volumes. Impute the volumes instead")
    categories = {
        key: np.asarray(sum(uses[resource].cost[:, :, index] @ factors for resource in category.resources))
        for key, category in costing.counted_by(spec.perspective).items()
    }
    baseline = trial.at_baseline(np.where(np.isin(trial.visits, plan.visits_of(name)), by_visit, np.nan))
    volumes = {resource: use.volume[:, :, index].sum(axis=2) for resource, use in uses.items()}
    return Accrued(by_visit[:, :, index] @ factors, trial.baselines.get(name, baseline), categories, volumes)


def accrued_effect(spec: CostEffectiveness, trial: Trial) -> Accrued:
    plan, effect = trial.plan, spec.effect
    values, baseline = trial.outcomes[effect.source].values, trial.baseline(effect.baseline or effect.source)
    if not effect.qaly:
        return Accrued(values[:, :, trial.visits.index(spec.effect_visit(plan))], baseline)
    index = trial.index(spec.visits_counted(plan, effect.qaly))
    weights = area_weights(np.array([0, *_years(plan, tuple(trial.times[index]))]), spec.discount.effects)
    return Accrued(weights[0] * trial.baseline(effect.qaly) + values[:, :, index] @ weights[1:], baseline)


def horizon_years(spec: CostEffectiveness, plan: Plan) -> float | None:
    if not (plan.design.time_unit and plan.design.baseline):
        return None
    return _years(plan, (plan.design.visits[spec.visits_counted(plan, spec.cost)[-1]],))[0]


def _years(plan: Plan, times: tuple[float, ...]) -> list[float]:
    """Since the last baseline visit."""
    start = max(plan.design.visits[visit] for visit in plan.design.baseline)
    return [in_years(time - start, str(plan.design.time_unit)) for time in times]


def _under_estimand(trial: Trial, name: str, amounts: Floats) -> Floats:
    """One resource's volumes or costs (R or 1, n, T). The plan allows a costing no failure value but zero."""
    amounts = np.where(missing_under_estimand(trial, name), np.nan, amounts)
    failure = trial.estimand.failure.get(name) if trial.estimand else None
    return amounts if failure is None else np.where(np.isnan(failure), amounts, 0.0)
