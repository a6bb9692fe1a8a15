"""Adjust families of hypotheses for multiplicity."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sap_pipeline.errors import listed
from sap_pipeline.modelling.inference.contrasts import GAP
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.contrasts import tested_among
from sap_pipeline.plan.analyses.multiplicity import Family
from sap_pipeline.plan.model import Plan
from sap_pipeline.results.estimates import UNDIRECTED_GATE, Estimate, first, pick
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.inference.dunnett import dunnett_p

_STATSMODELS = {
    "holm": "holm",
    "bonferroni": "bonferroni",
    "hochberg": "simes-hochberg",
    "false_discovery_rate": "fdr_bh",
}


def adjust(plan: Plan, rows: Sequence[Estimate]) -> tuple[Estimate, ...]:
    """The rows, with each family's adjusted p-values and verdicts. A hypothesis with no result counts as p = 1."""
    adjusted: dict[tuple[object, ...], Estimate] = {}
    for family in plan.multiplicity.values():
        members = _members(plan, family, rows)
        values = _adjusted_p(family, members, rows)
        if family.method == "fixed_sequence":
            members = list(_behind_undirected_gates(plan, members))
            passed = np.logical_and.accumulate([bool(row and row.met) for row in members])
        else:
            passed = values < [(row and row.alpha) or 0 for row in members]
        for row, p, stands in zip(members, values, passed, strict=True):
            if row is not None and row.p is not None:
                adjusted[row.key] = replace(row, p_adjusted=float(p), met=bool(row.met and stands))
    return tuple(adjusted.get(row.key, row) for row in rows)


def unstated_orders(plan: Plan, rows: Sequence[Estimate]) -> Findings:
    """Where a fixed sequence had to take the arms in the order of their labels."""
    notices = []
    for name in (
        name for each in plan.multiplicity.values() if each.method == "fixed_sequence" for name in each.analyses
    ):
        spec = plan.analyses[name]
        order = _tested(plan, spec, rows)
        if len(order) > 1 and not (spec.hypothesis[0].contrast or spec.arms or plan.design.arms):
            message = (
                "The plan gives its fixed sequence no order of arms, so they were tested in the order of their labels: "
                f"{listed(map(plan.design.label, order), len(order))}. State the order in the hypothesis's 'contrast'."
            )
            notices.append(Notice("attention", "fit", message, name))
    return Findings(notices=tuple(notices))


def _members(plan: Plan, family: Family, rows: Sequence[Estimate]) -> list[Estimate | None]:
    """In the order of testing: by analysis, then outcome, then comparison. None is one that has no row."""
    members: list[Estimate | None] = []
    for name in family.analyses:
        spec = plan.analyses[name]
        for outcome in spec.subjects:
            found = pick(rows, analysis=name, outcome=outcome, quantity=spec.hypothesis[0].type, given={})
            names = dict.fromkeys([*_tested(plan, spec, rows), *(row.arm for row in found)])
            planned = [first(found, arm=name) for name in names] or [None]
            # An arm that the population leaves out has no hypothesis, unless the plan names it for one.
            members += [row for row in planned if row or not found or spec.hypothesis[0].contrast]
    return members


def _behind_undirected_gates(plan: Plan, members: list[Estimate | None]) -> Iterator[Estimate | None]:
    """A difference that may be a harm opens no gate to another analysis or outcome, whose claims are then not met."""
    gate = None
    for row in members:
        if row is None or not row.met:
            yield row
        elif gate and gate != (row.analysis, row.outcome):
            yield replace(row, met=False, note=UNDIRECTED_GATE)
        else:
            outcome = plan.outcomes.get(row.outcome or "")
            if row.quantity == "superiority" and outcome and outcome.better is None:
                gate = row.analysis, row.outcome
            yield row


def _tested(plan: Plan, spec: Analysis, rows: Sequence[Estimate]) -> tuple[str, ...]:
    """The comparisons that the first hypothesis is about: in its own order, or the analysis's, or the design's."""
    arms = spec.arms or [row.arm for row in pick(rows, quantity="randomised") if row.arm]
    names = [each.name for each in spec.arm_contrasts(plan.design, dict.fromkeys(arms))]
    return tested_among(plan.design, names, spec.hypothesis[0].contrast)


def _adjusted_p(family: Family, members: list[Estimate | None], rows: Sequence[Estimate]) -> Floats:
    raw = np.array([1.0 if row is None or row.p is None else row.p for row in members])
    if family.method == "fixed_sequence":
        return np.maximum.accumulate(raw)
    if family.method == "dunnett":
        df = np.array([(row and row.df) or np.inf for row in members])
        two_sided = all(row.quantity == "superiority" for row in members if row)
        return dunnett_p(raw, df, _correlation(members, rows), two_sided)
    from statsmodels.stats.multitest import multipletests

    return np.asarray(multipletests(raw, method=_STATSMODELS[family.method])[1])


def _correlation(members: list[Estimate | None], rows: Sequence[Estimate]) -> Floats:
    """From var(a - b) = var(a) + var(b) - 2 cov(a, b). A comparison with no result is taken to be independent."""
    correlation = np.eye(len(members))
    for (i, one), (j, other) in itertools.permutations(enumerate(members), 2):
        if one is None or other is None:
            continue
        gap = first(rows, analysis=one.analysis, quantity=GAP, arm=one.arm, given={"minus": other.arm})
        if one.se and other.se and gap is not None and gap.se is not None:
            correlation[i, j] = correlation[j, i] = (one.se**2 + other.se**2 - gap.se**2) / (2 * one.se * other.se)
    return correlation
