"""From a fit's marginal values to means, differences, changes and effect sizes, in every replicate."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.modelling.fit import Fit, Key, Margins, Series, Task
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.contrasts import tested_among
from sap_pipeline.stats.arrays import Floats, divide, moments
from sap_pipeline.stats.linear import Joint
from sap_pipeline.trial.trial import Trial

GAP = "difference_of_comparisons"  # one tested comparison less another, on the model's scale

ByVisit = dict[str | None, dict[str, Floats]]  # each visit's rows of coefficients, by arm


def contrast(task: Task[Analysis], trial: Trial, fit: Fit) -> tuple[dict[Key, Series], dict[Key, Joint]]:
    if clash := [name for name in task.spec.contrasts if name in trial.arms]:
        raise AnalysisError(f"'{clash[0]}' is both an arm and a contrast. Give the contrast another name")
    series: dict[Key, Series] = {}
    for margins in fit.margins:
        series |= _evaluate(task, margins)
    if "d_between" in task.spec.comparisons(task.plan, task.subject) and not task.subgroup:
        series |= _effect_sizes(task, trial, series)
    if task.tests and any(
        each.method == "dunnett" and task.name in each.analyses for each in task.plan.multiplicity.values()
    ):
        series |= _gaps(task, fit, series)
    return series | dict(fit.series), dict(fit.joint) | (_interaction_tests(task, fit) if task.subgroup else {})


def _rows(task: Task[Analysis], margins: Margins) -> Iterator[tuple[Key, Floats]]:
    """Each quantity's row of coefficients (R or 1, p)."""
    names, values, changes = margins.names, margins.by_visit, ByVisit()
    averages = _averages(task, values)
    values |= averages
    for visit in values.keys() & {*task.plan.design.follow_up, *averages} if margins.baseline else ():
        changes[visit] = {arm: row - margins.baseline[arm] for arm, row in values[visit].items()}
    contrasts = {each.name: each for each in task.contrasts(dict.fromkeys(arm for arm, _ in margins.rows))}
    groups = ((values, names.marginal, names.difference), (changes, names.change, names.difference_in_change))
    averaged = [(arm, name) for name, by_arm in averages.items() for arm in by_arm]
    for arm, visit in dict.fromkeys([*margins.rows, *averaged, *itertools.product(contrasts, values)]):
        for rows, own, compared in groups:
            if own and arm in rows.get(visit, ()):
                yield Key(own, arm, visit, margins.given), rows[visit][arm]
            if compared and arm in contrasts and visit in rows:
                yield Key(compared, arm, visit, margins.given), contrasts[arm].of(rows[visit])


def _averages(task: Task[Analysis], values: ByVisit) -> ByVisit:
    """Each arm's row for each of the plan's means over visits."""
    return {
        name: {arm: np.mean([values[visit][arm] for visit in visits], axis=0) for arm in values[visits[0]]}
        for name, visits in task.spec.averages.items()
        if values.keys() >= set(visits)
    }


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
    change = trial.plan.change_of(task.outcome)
    if change == "absolute":
        mean = np.zeros_like(mean)
    elif change == "relative":  # a percentage is not in the unit of the baseline's SD
        sd = variance = np.full_like(sd, np.nan)
    between, within = ("difference_in_change", "change")
    if not any(key.quantity == "change" for key in series):
        between, within = ("difference", "mean")
    for key, each in series.items():
        if key.quantity in (between, within) and key.visit in (*task.plan.design.follow_up, *task.spec.averages):
            assert each.variance is not None
            estimate = each.estimate - (mean if key.quantity == "mean" else 0)
            scaled = Series(divide(estimate, sd), divide(each.variance, variance), each.df)
            found[key._replace(quantity="d_between" if key.quantity == between else "d_within")] = scaled
    return found


def _gaps(task: Task[Analysis], fit: Fit, series: dict[Key, Series]) -> dict[Key, Series]:
    """The differences between the first hypothesis's comparisons. Once pooled, their errors give the correlations."""
    quantity, visit = task.tested(hypothesis := task.spec.hypothesis[0])
    unit: Floats = np.ones(1)
    if quantity == "d_between":
        quantity, unit = task.spec.comparisons(task.plan, task.subject)[0], series[Key("baseline_sd")].estimate
    gaps = {}
    for margins in fit.margins:
        rows = {str(key.arm): row for key, row in _rows(task, margins) if key == Key(quantity, key.arm, visit)}
        for one, other in itertools.combinations(tested_among(task.plan.design, list(rows), hypothesis.contrast), 2):
            row = (rows[one] - rows[other]) / unit[:, None]
            estimate, variance, df = (each[:, 0] for each in margins.linear.contrast(row[:, None]))
            gaps[Key(GAP, one, visit, (("minus", other),))] = Series(estimate, variance, df)
    return gaps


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
