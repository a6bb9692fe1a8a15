"""Each resource's volume and cost, for the time since the previous costing visit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sap_pipeline.errors import DataError, listed
from sap_pipeline.plan.language.expressions import Expression
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.outcomes.costing import Costing, PriceTable, Resource
from sap_pipeline.plan.text.source import KeyPath
from sap_pipeline.reading.cells import match
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.trial.evaluate import evaluate
from sap_pipeline.trial.naming import named_cells
from sap_pipeline.trial.trial import Trial


@dataclass(frozen=True)
class Use:
    """Arrays are (R or 1, n, T), and zero at visits where the resource does not count."""

    volume: Floats
    cost: Floats


def periods(plan: Plan, outcome: str) -> dict[str, tuple[float, float]]:
    """For each visit after baseline, the times between which its cost arose."""
    times, visits = plan.design.visits, plan.follow_up_visits(outcome)
    ends = [times[visit] for visit in visits]
    start = max((times[visit] for visit in plan.design.baseline), default=min(0.0, *times.values()))
    return dict(zip(visits, zip([start, *ends], ends, strict=False), strict=True))


def resource_use(trial: Trial, outcome: str, costing: Costing, perspective: str | None = None) -> dict[str, Use]:
    """By resource. `costing` is the outcome's own, or one that a sensitivity analysis has changed."""
    spans = periods(trial.plan, outcome)
    stretch = {visit: (end - start) / costing.recall for visit, (start, end) in spans.items() if costing.recall}
    path = ("outcomes", outcome, "costing", "categories")
    return {
        name: _use(trial, outcome, resource, stretch, (*path, key, "resources", name))
        for key, category in costing.counted_by(perspective).items()
        for name, resource in category.resources.items()
    }


def _use(trial: Trial, outcome: str, resource: Resource, stretch: Mapping[str, float], path: KeyPath) -> Use:
    visits = [resource.once_at] if resource.once_at else trial.plan.visits_of(outcome)
    users = np.isin(trial.arms, resource.arms or trial.arms)[trial.arm]
    counts = users[:, None] & np.isin(trial.visits, visits)

    def amount(expression: Expression, *keys: str) -> Floats:
        values = np.where(counts, evaluate(trial, expression, (*path, *keys), strict=True), 0.0)
        # A normal imputation model can go below zero; clipping its draws would bias the mean cost.
        if len(values) == 1 and trial.observed is None:
            _refuse(trial, values[0] < 0, (*path, *keys), f"'{expression}' is negative", "Correct the data.")
        return values

    volume = amount(resource.volume, "volume")
    if spell := resource.friction:
        before = amount(spell.absent_before, "friction", "absent_before") if spell.absent_before else 0.0
        absent = amount(spell.absent, "friction", "absent")
        unreplaced = np.where(absent == 0, 0.0, np.minimum(absent, np.maximum(spell.period - before, 0)))
        volume = np.where((unreplaced == 0) | (volume == 0), 0.0, spell.elasticity * unreplaced * volume)
    elif not resource.once_at:
        volume = volume * np.array([stretch.get(visit, 1.0) for visit in trial.visits])
    price = _prices(trial, resource.price_by, (*path, "price_by")) if resource.price_by else float(resource.price or 0)
    return Use(volume, np.where(volume == 0, 0.0, volume * price))


def _prices(trial: Trial, table: PriceTable, path: KeyPath) -> Floats:
    """(R or 1, n, T or 1); NaN where age or sex is missing."""
    age, sex = trial.columns[table.age], trial.columns[table.sex].as_category()
    if age.levels is not None or age.is_date:
        raise DataError(trial.plan.problem((*path, "age"), f"'{table.age}' is not a number.", "Give ages in years."))
    prices = np.full(np.broadcast_shapes(age.values.shape, sex.values.shape), np.nan)
    for code, level in enumerate(sex.levels or ()):
        for lowest, price in sorted(table.prices.get(match(level, table.prices) or "", {}).items()):
            prices = np.where((sex.values == code) & (age.values >= lowest), price, prices)
    unpriced = (np.isnan(prices) & ~np.isnan(age.values + sex.values)).any(axis=0)
    fix = f"Give prices for {listed(sex.levels or ())}, each from the youngest participant's age."
    _refuse(trial, np.asarray(unpriced), (*path, "prices"), "There is no price", fix)
    return prices


def _refuse(trial: Trial, flags: Bools, path: KeyPath, fault: str, fix: str) -> None:
    if flags.any():
        raise DataError(trial.plan.problem(path, f"{fault} for participant {named_cells(trial, flags)}.", fix))
