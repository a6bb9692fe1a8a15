"""Draw some people's values again until the plan's rules hold and each of its conditions splits the participants."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sap_pipeline.commands.simulate.draw import Cohort
from sap_pipeline.commands.simulate.sketch import Sketch
from sap_pipeline.plan.language.expressions import Expression, Node
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.outcomes.costing import Resource
from sap_pipeline.plan.outcomes.outcome import OVER_VISITS
from sap_pipeline.plan.outcomes.types import BINARY, COUNT
from sap_pipeline.plan.text.source import KeyPath
from sap_pipeline.plan.tree import parts
from sap_pipeline.stats.arrays import Bools
from sap_pipeline.stats.survival.life_table import COMPETING, EVENT
from sap_pipeline.trial.evaluate import evaluate
from sap_pipeline.trial.event_times.checks import both_endings
from sap_pipeline.trial.scoring import score
from sap_pipeline.trial.trial import Column, Trial

Columns = Mapping[str, Column]
_ROUNDS = 60
_SHARES = {"exclusions": (0.02, 0.08), "populations": (0.6, 0.95), "events": (0.08, 0.3), "report": (0.9, 0.98)}
_ENDINGS = {EVENT: (0.4, 0.7), COMPETING: (0.08, 0.2)}
_WITH_EVENT = (0.25, 0.9)  # of a derived binary outcome, whose models fail if nearly nobody has it
_NON_ADHERENT = (0.05, 0.15)  # of everybody


@dataclass(frozen=True)
class Goal:
    """Something that should hold for a share of the people, or without `shares` for nobody."""

    holds: Callable[[Trial], Bools]  # (n, T or 1)
    names: tuple[str, ...]  # the outcomes and columns that decide it
    shares: tuple[float, float] | None = None  # the lowest and highest
    over_visits: bool = False  # one visit's answer depends on the person's other visits


def conditioned(
    trial: Trial, cohort: Cohort, sketches: Mapping[str, Sketch], rng: np.random.Generator
) -> tuple[Trial, bool]:
    """The scored trial, and whether every rule and range could be met. Rules come last, so that they prevail."""
    goals = list(_goals(trial.plan))
    rules = [goal for goal in goals if goal.shares is None]
    trial = _scored(trial, {})
    for goal in (*(goal for goal in goals if goal.shares), *rules, *rules, *rules):
        behind = _columns_behind(trial.plan, goal.names)
        if names := [name for name in sketches if name in behind]:
            draw = partial(cohort.columns, sketches, names, rng)
            # Where the plan gives no hint of size, as in `weight / height ^ 2 > 30`, other sizes are tried next.
            free = [name for name in names if sketches[name].kind == "number" and not sketches[name].marks]
            for source in (draw, partial(_rescaled, draw, free, rng))[: 1 + bool(free)]:
                trial = _split(trial, goal, goal.shares, source, rng) if goal.shares else _mended(trial, goal, source)
    return trial, not any(rule.holds(trial).any() for rule in rules)


def _rescaled(draw: Callable[[], Columns], names: list[str], rng: np.random.Generator) -> Columns:
    fresh = draw()
    return {
        name: replace(column, values=column.values * 10.0 ** rng.integers(-1, 3)) if name in names else column
        for name, column in fresh.items()
    }


def _mended(trial: Trial, goal: Goal, draw: Callable[[], Columns]) -> Trial:
    for _ in range(_ROUNDS):
        if not (broken := goal.holds(trial)).any():
            break
        trial = _mixed(trial, draw(), np.asarray(broken.any(axis=1))[:, None] if goal.over_visits else broken)
    return trial


def _split(
    trial: Trial, goal: Goal, shares: tuple[float, float], draw: Callable[[], Columns], rng: np.random.Generator
) -> Trial:
    fewest, most = int(np.ceil(shares[0] * trial.size)), int(shares[1] * trial.size)
    for _ in range(_ROUNDS):
        holds = goal.holds(trial).any(axis=1)
        lacking, excess = fewest - holds.sum(), holds.sum() - most
        if max(lacking, excess) <= 0:
            break
        fresh = draw()
        turned = (goal.holds(_scored(trial, fresh)).any(axis=1) != holds) & (holds == (excess > 0))
        if len(people := rng.permutation(np.flatnonzero(turned))[: max(lacking, excess)]):
            trial = _mixed(trial, fresh, np.isin(np.arange(trial.size), people)[:, None])
    return trial


def _scored(trial: Trial, columns: Columns) -> Trial:
    return score(replace(trial, columns={**trial.columns, **columns}, outcomes={}, baselines={}))[0]


def _mixed(trial: Trial, fresh: Columns, cells: Bools) -> Trial:
    """With the fresh values in these cells (n, T or 1)."""
    columns = {}
    for name, column in fresh.items():
        taken = cells if column.by_visit else cells.any(axis=1, keepdims=True)
        columns[name] = replace(column, values=np.where(taken, column.values, trial.columns[name].values))
    return _scored(trial, columns)


def _columns_behind(plan: Plan, names: tuple[str, ...]) -> set[str]:
    found = {name for name in names if name not in plan.outcomes}
    for name in set(names) - found:
        found |= {column for column, _, path in plan.needs.columns if path[:2] == ("outcomes", name)}
        found |= _columns_behind(plan, plan.outcomes[name].inputs)
    return found


def _goals(plan: Plan) -> Iterator[Goal]:
    # These come first, so that the others prevail.
    for name, outcome in plan.outcomes.items():
        if outcome.derive and outcome.kind is BINARY:
            yield Goal(partial(_has_event, name), (name,), _WITH_EVENT)
    for path, part in parts(plan):
        if isinstance(part, Expression) and path[-1] == "discontinued":
            yield Goal(partial(_gives, part, path, 1), part.names, _SHARES["events"])
        elif isinstance(part, Expression) and path[0] in _SHARES:
            yield Goal(partial(_gives, part, path, 1), part.names, _SHARES[str(path[0])])
        elif isinstance(part, Expression) and path[0] == "checks":
            yield Goal(partial(_gives, part, path, 0), part.names, over_visits=_looks_across(part))
        elif isinstance(part, Expression) and path[-1] == "received":
            yield Goal(partial(_departs_from_arm, part, path, in_control=False), part.names, _NON_ADHERENT)
            yield Goal(partial(_departs_from_arm, part, path, in_control=True), part.names, (0.0, 0.0))
        elif isinstance(part, Expression) and path[-1] == "time_at_risk":
            yield Goal(partial(_is_negative, part, path), part.names)
    for name, outcome in plan.outcomes.items():
        for ending, condition in ((COMPETING, outcome.competing), (EVENT, outcome.event or outcome.when)):
            if condition is not None:
                yield Goal(partial(_ends_in, name, ending), condition.names, _ENDINGS[ending])
        if outcome.event and outcome.competing:
            yield Goal(partial(both_endings, name=name), (*outcome.event.names, *outcome.competing.names))
        if outcome.source != "column" and outcome.range:
            yield Goal(partial(_outside, name, *outcome.range), (name,), over_visits=_looks_across(outcome.derive))
        if outcome.derive and outcome.kind.delta == "steps":
            yield Goal(
                partial(_not_whole, name, outcome.kind is COUNT), (name,), over_visits=_looks_across(outcome.derive)
            )


def _looks_across(expression: Expression | None) -> bool:
    return expression is not None and any(node.operation in OVER_VISITS for node in expression.root.walk())


def _gives(expression: Expression, path: KeyPath, answer: int, trial: Trial) -> Bools:
    found = evaluate(trial, expression, path)[0] == answer
    if path[0] == "events":
        found = found & np.isin(trial.visits, trial.plan.design.follow_up)
    return np.asarray(found)


def _is_negative(expression: Expression, path: KeyPath, trial: Trial) -> Bools:
    return np.asarray(evaluate(trial, expression, path)[0] < 0)


def _departs_from_arm(received: Expression, path: KeyPath, trial: Trial, in_control: bool) -> Bools:
    """Those in control who had the treatment, or those in other arms who did not. Few do, so arm predicts receipt."""
    among = (np.array(trial.arms)[trial.arm] == trial.plan.design.control) == in_control
    return np.asarray(_gives(received, path, int(in_control), trial) & among[:, None])


def _has_event(name: str, trial: Trial) -> Bools:
    return np.asarray(trial.outcomes[name].values[0] == 1)


def _ends_in(name: str, ending: int, trial: Trial) -> Bools:
    return np.asarray(ending == trial.event_times[name].status.T)


def _outside(name: str, low: float, high: float, trial: Trial) -> Bools:
    values = trial.outcomes[name].values[0]
    return np.asarray((values < low) | (values > high))


def _not_whole(name: str, is_count: bool, trial: Trial) -> Bools:
    values = trial.outcomes[name].values[0]
    return np.asarray((np.abs(values - values.round()) > 1e-9) | ((values < 0) & is_count))


def volume_rules(plan: Plan) -> dict[str, Expression]:
    """A costing cannot even be scored with a negative volume, so these are met first."""
    return {
        ".".join(map(str, path)): Expression(Node(">=", (each.root, Node("number", value=0.0))), each.text)
        for path, part in parts(plan)
        if isinstance(part, Resource)
        for each in part.expressions
    }
