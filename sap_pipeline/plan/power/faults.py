"""What can be wrong with the truth of a power simulation."""

import math
from collections.abc import Iterator, Mapping, Sequence

from sap_pipeline.errors import listed, suggest
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.outcomes.outcome import Outcome
from sap_pipeline.plan.outcomes.types import BINARY, CONTINUOUS, COUNT, ORDINAL, TIME_TO_EVENT
from sap_pipeline.plan.power.truth import EFFECTS, LINE, OUTCOME_KEYS, Occasions, Truth, foreign_keys, occasions
from sap_pipeline.plan.study import Study

Fault = tuple[str, str, str]  # key, message, fix

_LARGEST_LOGARITHM = 5  # of an SD or a shift, on a scale of log odds, log rates or log hazards
_REQUIRED = {
    BINARY: ("risks",),
    COUNT: ("rates",),
    ORDINAL: ("category_probabilities",),
    TIME_TO_EVENT: ("median_survival", "follow_up"),
}
_EACH_ARM = ("means", "risks", "rates", "loss_to_follow_up", "outside_population")
_AGAINST_CONTROL = ("odds_ratio", "hazard_ratio")


def faults_of(truth: Truth, plan: Study, spec: Analysis, name: str) -> Iterator[Fault]:
    """`name` is the outcome that is simulated."""
    outcome, arms = plan.outcomes[name], truth.arms(plan, spec)
    if misplaced := list(_of_keys(truth, name, outcome)):
        yield from misplaced
        return
    yield from _of_design(truth, spec, len(arms))
    yield from _of_arms(truth, plan.design.arms or arms, arms)
    yield from _of_events(truth, plan, spec, name)
    if outcome.kind.by_visit:
        yield from _of_visits(truth, occasions(plan, name))
    yield from _of_normal_values(truth) if outcome.kind is CONTINUOUS else _of_other_values(truth, name, outcome)


def _of_keys(truth: Truth, name: str, outcome: Outcome) -> Iterator[Fault]:
    own, kind = OUTCOME_KEYS[outcome.kind], outcome.kind.name.replace("_", "-")
    for key in sorted(foreign_keys(outcome.kind) & truth.model_fields_set):
        yield key, f"'{key}' does not describe '{name}', which is {kind}.", f"Use {listed(dict.fromkeys(own), 24)}."
    for key in _REQUIRED.get(outcome.kind, ()):
        if getattr(truth, key) is None:
            yield key, f"The key '{key}' is missing.", f"Add it to 'truth' or 'grid', since '{name}' is {kind}."


def _of_design(truth: Truth, spec: Analysis, arms: int) -> Iterator[Fault]:
    if truth.participants is None:
        yield "participants", "The key 'participants' is missing.", "Add it to 'truth' or 'grid'."
    elif truth.participants * min(truth.weights(arms)) < 2 * sum(truth.weights(arms)):
        yield "participants", f"{truth.participants} are too few for {arms} arms.", "Give two for each arm."
    if truth.allocation == "equal" and truth.allocation_ratio != 1:
        yield "allocation_ratio", "Equal arms have a ratio of 1.", "Write 'allocation: fixed'."
    if truth.cluster_size is None and (truth.sd_cluster or spec.clustered):
        yield "cluster_size", "The key 'cluster_size' is missing.", "Add it, since there are clusters."


def _of_arms(truth: Truth, known: Sequence[str], arms: Sequence[str]) -> Iterator[Fault]:
    """`arms` are those simulated, control first."""
    stated = [(key, getattr(truth, key)) for key in (*_EACH_ARM, *_AGAINST_CONTROL)]
    for key, by_arm in (*stated, *(("events", event.risk) for event in truth.events.values())):
        if not isinstance(by_arm, dict):
            continue
        for arm in (arm for arm in by_arm if arm not in known):
            yield key, f"There is no arm '{arm}' in the design.", suggest(arm, known)
        needed = arms[1:] if key in _AGAINST_CONTROL else arms
        if key in _AGAINST_CONTROL and by_arm.get(arms[0], 1) != 1:
            yield key, "The control arm's ratio to itself is 1.", f"Remove '{arms[0]}'."
        if len(arms) < 2 or any(arm not in by_arm for arm in needed):
            what = key if key in ("means", "risks", "rates") else "value"
            yield key, f"An arm has no {what}.", f"Give them for {listed(needed) if len(arms) > 1 else 'each arm'}."


def _of_events(truth: Truth, plan: Study, spec: Analysis, name: str) -> Iterator[Fault]:
    estimand, outcome = plan.estimands.get(spec.estimand or ""), plan.outcomes[name]
    for event in truth.events:
        handling = estimand.events.get(event) if estimand else None
        is_composite = handling is not None and handling.strategy == "composite" and outcome.kind.by_visit
        if event not in plan.events:
            yield "events", f"There is no event '{event}' in the plan.", suggest(event, plan.events)
        elif handling and is_composite and handling.failure_value(name, outcome) is None:
            message = f"'{name}' is simulated by itself, so after '{event}' it needs a failure value of its own."
            yield "events", message, "Add one to the estimand's 'failure'."
    if truth.selects_population and spec.population is None:
        key = "events" if truth.outside_population is None else "outside_population"
        yield key, "The analysis has no 'population' to fall outside.", "Give it one, or keep everyone in."


def _of_visits(truth: Truth, schedule: Occasions) -> Iterator[Fault]:
    visits = len(schedule.labels)
    by_visit = f"Give one for each of {listed((label or 'baseline' for label in schedule.labels), 24)}."
    for key in ("sd_residual", "missing", "dropout"):
        if isinstance(values := getattr(truth, key), tuple) and len(values) != visits:
            yield key, f"This list has {len(values)} values for {visits} visits.", by_visit
    for key in ("means", "risks", "rates"):
        by_arm: Mapping[str, float | tuple[float, ...]] = getattr(truth, key) or {}
        lists = {arm: values for arm, values in by_arm.items() if isinstance(values, tuple)}
        for arm in (arm for arm, values in lists.items() if len(values) != visits):
            yield key, f"'{arm}' has {len(lists[arm])} {key} for {visits} visits.", by_visit
        if 0 < len(lists) < len(by_arm):
            yield key, "Some arms have a list, and some one number.", "Give all arms the same form."
        if len({values[: schedule.follow_up.count(False)] for values in lists.values()}) > 1:
            message = f"Randomised arms have the same true {key[:-1]} at baseline, but these differ."
            yield key, message, "Make them equal."
    if truth.covariance is not None:
        if {len(truth.covariance), *map(len, truth.covariance)} != {visits}:
            yield "covariance", f"The matrix must have {visits} rows of {visits} values.", by_visit
        elif not _is_covariance(truth.covariance):
            yield "covariance", "The matrix is not symmetric and positive definite.", "Check its values."
    if truth.dropout_odds_ratio != 1 and "dropout" not in truth.model_fields_set:
        yield "dropout_odds_ratio", "Nobody drops out.", "Add 'dropout'."


def _of_normal_values(truth: Truth) -> Iterator[Fault]:
    for whole, parts in (("means", LINE), ("covariance", EFFECTS)):
        if getattr(truth, whole) is not None and (both := [key for key in parts if key in truth.model_fields_set]):
            yield whole, f"'{whole}' takes the place of {listed(both)}.", "Give one or the other."
    if truth.covariance is None and truth.sd_residual is None:
        yield "sd_residual", "The key 'sd_residual' is missing.", "Add it, or give a 'covariance'."


def _of_other_values(truth: Truth, name: str, outcome: Outcome) -> Iterator[Fault]:
    shifts = (("events", abs(event.shift)) for event in truth.events.values())
    for key, size in (("sd_intercept", truth.sd_intercept), ("sd_cluster", truth.sd_cluster), *shifts):
        if size > _LARGEST_LOGARITHM:
            message = f"For '{name}', SDs and shifts are on a log scale, where {size:g} is too large."
            yield key, message, f"Give at most {_LARGEST_LOGARITHM}."
    if truth.exposure != 1 and not outcome.exposure:
        yield "exposure", f"'{name}' has no 'exposure'.", "Remove this key, and give 'rates' for a whole count."
    if (shares := truth.category_probabilities) is not None:
        categories = len(outcome.levels) or (outcome.range and round(outcome.range[1] - outcome.range[0]) + 1)
        if not math.isclose(sum(shares), 1, abs_tol=1e-6):
            yield "category_probabilities", f"These add up to {sum(shares):g}.", "Make them add up to 1."
        elif categories and categories != len(shares):
            message = f"'{name}' has {categories} categories, and this list has {len(shares)}."
            yield "category_probabilities", message, "Give one for each, lowest first."


def _is_covariance(matrix: tuple[tuple[float, ...], ...]) -> bool:
    """Symmetric, with positive pivots. Plans are checked without NumPy, so that a fault is reported at once."""
    rows = [list(row) for row in matrix]
    if not all(math.isclose(value, matrix[j][i]) for i, row in enumerate(matrix) for j, value in enumerate(row)):
        return False
    for index, pivot in enumerate(rows):
        if pivot[index] <= 1e-10 * abs(matrix[index][index]):
            return False
        for row in rows[index + 1 :]:
            share = row[index] / pivot[index]
            row[:] = [value - share * above for value, above in zip(row, pivot, strict=True)]
    return True
