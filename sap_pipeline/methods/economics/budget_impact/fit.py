"""The fit of `budget_impact`."""

from collections.abc import Iterator, Mapping

import numpy as np

from sap_pipeline.errors import AnalysisError, listed
from sap_pipeline.methods.economics.budget_impact.keys import ROW_TOLERANCE, BudgetImpact, Input
from sap_pipeline.methods.economics.formulas import markov_trace
from sap_pipeline.modelling.fit import Analysed, Fit, Task
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.results.estimates import Estimate, Given, pick
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.trial.trial import Trial


def fit(task: Task[BudgetImpact], trial: Trial) -> Fit:
    """Nothing is estimated from the data: `conclude` runs the model, once the earlier results are at hand."""
    if not task.contrasts(present_arms(trial)):
        raise AnalysisError("a budget impact needs the control arm and another")
    return Fit(model={"Model": f"Markov cohort, with the states {listed(task.spec.states, 50)}"})


def conclude(analysed: Analysed[BudgetImpact]) -> Findings:
    task, spec = analysed.task, analysed.task.spec
    rows: list[Estimate] = []
    yearly: dict[str, dict[str, Floats]] = {name: {} for name in spec.perspectives}
    for arm in present_arms(analysed.trial):
        transitions = np.array([_transitions(analysed, arm, state) for state in spec.states])
        start, entering = (np.array([each.get(s, 0.0) for s in spec.states]) for each in (spec.cohort, spec.entering))
        trace = markov_trace(start, entering, transitions, spec.horizon_years * spec.cycles_per_year)
        occupied = (trace[:-1] + trace[1:] - entering) / 2 if spec.half_cycle_correction else trace[:-1]
        cycles_spent = occupied.reshape(spec.horizon_years, spec.cycles_per_year, -1).sum(axis=1)
        for index, state in enumerate(spec.states):
            for to in spec.transitions[state]:
                probability = transitions[index, spec.states.index(to)]
                rows.append(_row(task, "transition_probability", arm, {"from": state, "to": to}, probability))
            for cycle, people in enumerate(trace[:, index]):
                rows.append(_row(task, "occupancy", arm, {"state": state, "cycle": cycle}, people))
        for name, payer in spec.perspectives.items():
            parts = {state: [_cost(analysed, arm, entry) for entry in own] for state, own in payer.costs.items()}
            costs = {state: sum(amounts) for state, amounts in parts.items()}
            rows += _parts(task, arm, name, parts)
            rows += [_row(task, "state_cost", arm, {"perspective": name, "state": s}, c) for s, c in costs.items()]
            spent = cycles_spent @ np.array([costs.get(state, 0.0) for state in spec.states])
            yearly[name][arm] = spent / (1 + spec.discount) ** np.arange(spec.horizon_years)
    for name, budgets in yearly.items():
        rows += _scenarios(task, name, budgets)
    return Findings(tuple(rows))


def _scenarios(task: Task[BudgetImpact], perspective: str, budgets: Mapping[str, Floats]) -> Iterator[Estimate]:
    """By year, and without a year for the whole horizon. No uptake is the control arm's budget."""

    def by_year(quantity: str, arm: str, uptake: float, amounts: Floats) -> Iterator[Estimate]:
        given: Given = {"perspective": perspective, "uptake": uptake}
        yield from (_row(task, quantity, arm, given | {"year": year}, each) for year, each in enumerate(amounts, 1))
        yield _row(task, quantity, arm, given, amounts.sum())

    control = task.plan.design.control
    yield from by_year("budget", control, 0.0, budgets[control])
    for contrast in task.contrasts(budgets):
        for uptake in task.spec.uptake:
            impact = uptake * contrast.of(budgets)
            yield from by_year("budget", contrast.name, uptake, budgets[control] + impact)
            yield from by_year("budget_impact", contrast.name, uptake, impact)


def _parts(task: Task[BudgetImpact], arm: str, payer: str, parts: Mapping[str, list[float]]) -> Iterator[Estimate]:
    """Of the states whose cost is a sum."""
    for state, amounts in parts.items():
        for number, amount in enumerate(amounts, 1) if amounts[1:] else ():
            yield _row(task, "state_cost_part", arm, {"perspective": payer, "state": state, "part": number}, amount)


def _row(task: Task[BudgetImpact], quantity: str, arm: str, given: Given, value: float) -> Estimate:
    return Estimate(task.name, None, quantity, arm, None, given, float(value))


def _transitions(analysed: Analysed[BudgetImpact], arm: str, state: str) -> list[float]:
    spec = analysed.task.spec
    row = dict.fromkeys(spec.states, 0.0)
    for to, entry in spec.transitions[state].items():
        value = 0.0 if entry.rest else _value(analysed, arm, entry)
        if not 0 <= value <= 1:
            raise AnalysisError(
                f"the transition from '{state}' to '{to}' is {value:.4g} for '{arm}', not a probability"
            )
        row[to] = entry.probability(value, spec.cycle_months)
    for to in (to for to, entry in spec.transitions[state].items() if entry.rest):
        row[to] = max(0.0, 1 - sum(row.values()))
    if abs((total := sum(row.values())) - 1) > ROW_TOLERANCE:
        raise AnalysisError(f"the transitions from '{state}' sum to {total:.6g} for '{arm}', and must sum to 1")
    return list(row.values())


def _cost(analysed: Analysed[BudgetImpact], arm: str, entry: Input) -> float:
    cycle = analysed.task.spec.cycle_months
    return _value(analysed, arm, entry) * cycle / (entry.over_months or cycle)


def _value(analysed: Analysed[BudgetImpact], arm: str, entry: Input) -> float:
    if entry.value is not None:
        return entry.value
    if entry.analysis is None:
        if arm not in entry.by_arm:
            raise AnalysisError(f"a 'by_arm' input has no number for the arm '{arm}'")
        return entry.by_arm[arm]
    wanted = entry.model_dump(include={"analysis", "quantity", "outcome", "visit"}, exclude_none=True)
    found = [row for row in pick(analysed.earlier, arm=arm, **wanted) if _same(row.given, entry.given)]
    what = f"'{entry.quantity}' for the arm '{arm}'"
    if len(found) > 1:
        raise AnalysisError(f"'{entry.analysis}' has more than one {what}. Pick one with 'outcome' and 'visit'")
    if not found or found[0].estimate is None:
        raise AnalysisError(f"'{entry.analysis}' gave no {what}. Check 'quantity', 'outcome', 'visit' and 'given'")
    return found[0].estimate


def _same(given: Given, written: Mapping[str, str]) -> bool:
    return {key: value if isinstance(value, str) else f"{value:.12g}" for key, value in given.items()} == written
