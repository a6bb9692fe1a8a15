"""From a fit's marginal values to means, differences, changes and effect sizes, in every replicate."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sap_pipeline.modelling.fit import Fit, Key, Margins, Series, Task
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.stats.arrays import Floats, divide, moments
from sap_pipeline.stats.linear import Joint
from sap_pipeline.trial.trial import Trial


def contrast(task: Task[Analysis], trial: Trial, fit: Fit) -> tuple[dict[Key, Series], dict[Key, Joint]]:
    series: dict[Key, Series] = {}
    for margins in fit.margins:
        series |= _evaluate(task, margins)
    if "d_between" in task.spec.comparisons(task.plan, task.subject) and not task.subgroup:
        series |= _effect_sizes(task, trial, series)
    return series | dict(fit.series), dict(fit.joint) | (_interaction_tests(task, fit) if task.subgroup else {})


def _rows(task: Task[Analysis], margins: Margins) -> Iterator[tuple[Key, Floats]]:
    """Each quantity's row of coefficients (R or 1, p)."""
    names, values, changes = margins.names, margins.by_visit, dict[str, dict[str, Floats]]()
    for visit in values.keys() & task.plan.design.follow_up if margins.baseline else ():
        changes[visit] = {arm: row - margins.baseline[arm] for arm, row in values[visit].items()}
    contrasts = {each.name: each for each in task.contrasts(dict.fromkeys(arm for arm, _ in margins.rows))}
    groups = ((values, names.marginal, names.difference), (changes, names.change, names.difference_in_change))
    for arm, visit in dict.fromkeys([*margins.rows, *itertools.product(contrasts, values)]):
        for rows, own, compared in groups:
            if own and arm in rows.get(visit, ()):
                yield Key(own, arm, visit, margins.given), rows[visit][arm]
            if compared and arm in contrasts and visit in rows:
                yield Key(compared, arm, visit, margins.given), contrasts[arm].of(rows[visit])


def _evaluate(task: Task[Analysis], margins: Margins) -> dict[Key, Series]:
    rows, names, series = dict(_rows(task, margins)), margins.names, {}
    if not rows:
        return {}
    estimate, variance, df = margins.linear.contrast(np.stack(np.broadcast_arrays(*rows.values()), axis=1))
    for index, key in enumerate(rows):
        found = Series(estimate[:, index], variance[:, index], df[:, index], names.log, tested=True)
        if key.quantity == names.marginal:
            size = margins.sizes.get((str(key.arm), str(key.visit)))
            found = replace(found, tested=names.marginal == "change", n=size, bounds=names.bounds)
        series[key] = found
    return series


def _effect_sizes(task: Task[Analysis], trial: Trial, series: dict[Key, Series]) -> dict[Key, Series]:
    """Contrasts over the baseline SD. Their limits treat that SD as known, unless a bootstrap replaces them."""
    baseline = (trial.observed or trial).baseline(task.outcome)
    size, mean, variance = moments(baseline, trial.weights)
    if task.spec.standardiser == "pooled_baseline_sd":
        sizes, _, variances = moments(baseline[:, None], trial.weights[:, None] * trial.membership)
        variance = divide(np.nansum((sizes - 1) * variances, axis=1), np.maximum(sizes - 1, 0).sum(axis=1))
    sd = np.sqrt(variance)
    found = {Key("baseline_sd"): Series(sd, n=size)}
    between, within = ("difference_in_change", "change")
    if not any(key.quantity == "change" for key in series):
        between, within = ("difference", "mean")
    for key, each in series.items():
        if key.quantity in (between, within) and key.visit in task.plan.design.follow_up:
            assert each.variance is not None
            estimate = each.estimate - (mean if key.quantity == "mean" else 0)
            scaled = Series(divide(estimate, sd), divide(each.variance, variance), each.df)
            found[key._replace(quantity="d_between" if key.quantity == between else "d_within")] = scaled
    return found


def _interaction_tests(task: Task[Analysis], fit: Fit) -> dict[Key, Joint]:
    """Whether the main comparison differs between the subgroups, for each arm and visit."""
    main = task.spec.comparisons(task.plan, task.subject)[0]
    by_cell: dict[tuple[str | None, str | None], list[tuple[Margins, Floats]]] = defaultdict(list)
    for margins in fit.margins:
        for key, row in _rows(task, margins):
            if key.quantity == main:
                by_cell[key.arm, key.visit].append((margins, row.mean(axis=0)))
    tests = {}
    for (arm, visit), levels in by_cell.items():
        rows = np.array([row for _, row in levels])
        if len(rows) > 1 and (test := levels[0][0].linear.joint(rows[1:] - rows[0])):
            tests[Key("interaction_test", arm, visit, (("subgroup", str(task.subgroup)),))] = test
    return tests
