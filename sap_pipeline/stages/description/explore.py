"""The numbers behind the figures that explore the observed data."""

import itertools
from collections import Counter
from collections.abc import Iterator

import numpy as np

from sap_pipeline.results.estimates import EXPLORED, Estimate, Given, number
from sap_pipeline.results.figure_data import Boxes, Courses
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.descriptive import bin_edges, correlations, local_linear, summary, whiskers
from sap_pipeline.trial.trial import Trial


def explore(trial: Trial) -> Findings:
    spec, rows, figure_data = trial.plan.report.explore, list[Estimate](), []
    if spec is None:
        return Findings()
    for name in spec.outcomes:
        values = trial.outcomes[name].values[0][:, trial.index(trial.plan.visits_of(name))]
        if "patterns" in spec.plots:
            rows += _patterns(name, values)
        if trial.plan.outcomes[name].kind.summary == "categories":
            continue
        figure_data.append(_courses(trial, name, values))
        if "correlations" in spec.plots:
            complete = values[~np.isnan(values).any(axis=1)]
            rows += _correlations(trial, name, complete if spec.correlations == "listwise" else values)
        if "dropout" in spec.plots:
            rows += _by_dropout(trial, name, values)
    return Findings(tuple(rows), figure_data=tuple(figure_data))


def _courses(trial: Trial, name: str, values: Floats) -> Courses:
    visits, edges = trial.plan.visits_of(name), bin_edges(values)
    by_arm = {arm: values[people] for arm, people in zip(trial.arms, trial.membership, strict=True)}
    smooth, boxes, counts = {}, {}, {}
    for arm, own in by_arm.items():
        smooth[arm], ends = local_linear(trial.times[trial.index(visits)], own), whiskers(own)
        boxes[arm] = Boxes(ends, np.where((own < ends[0]) | (own > ends[1]), own, np.nan))
        counts[arm] = np.array([np.histogram(column[~np.isnan(column)], edges)[0] for column in own.T], float)
    return Courses(name, visits, by_arm, smooth, boxes, edges, counts)


def _patterns(name: str, values: Floats) -> Iterator[Estimate]:
    """The commonest first. A pattern has a character for each of the outcome's visits: x if seen, - if not."""
    tally = Counter("".join(marks) for marks in np.where(np.isnan(values), "-", "x").tolist())
    for pattern, count in sorted(tally.items(), key=lambda item: (item[1], item[0]), reverse=True):
        yield Estimate(EXPLORED, name, "count", given={"pattern": pattern}, estimate=float(count), n=float(len(values)))


def _correlations(trial: Trial, name: str, values: Floats) -> Iterator[Estimate]:
    found, sizes = correlations(values)
    for (i, earlier), (j, later) in itertools.combinations(enumerate(trial.plan.visits_of(name)), 2):
        given: Given = {"other_visit": earlier}
        yield Estimate(EXPLORED, name, "correlation", None, later, given, number(found[i, j]), n=float(sizes[i, j]))


def _by_dropout(trial: Trial, name: str, values: Floats) -> Iterator[Estimate]:
    """A dropout has no value at the outcome's last visit."""
    gone = np.isnan(values[:, -1])
    for arm, members in zip(trial.arms, trial.membership, strict=True):
        for status, people in (("completer", members & ~gone), ("dropout", members & gone)):
            given: Given = {"status": status}
            yield Estimate(EXPLORED, name, "participants", arm, None, given, float(people.sum()))
            for visit, own in zip(trial.plan.visits_of(name), values[people].T, strict=True):
                found = summary(own)
                yield Estimate(EXPLORED, name, "mean", arm, visit, given, number(found["mean"]), n=found["n"])
