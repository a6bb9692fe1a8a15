"""Adjust families of hypotheses for multiplicity."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.model import Plan
from sap_pipeline.results.estimates import Estimate, pick


def adjust(plan: Plan, rows: Sequence[Estimate]) -> tuple[Estimate, ...]:
    """The rows, with each family's adjusted p-values and verdicts. A hypothesis with no result counts as p = 1."""
    adjusted: dict[tuple[object, ...], Estimate] = {}
    for family in plan.multiplicity.values():
        members: list[Estimate | None] = []
        for name in family.analyses:
            spec = plan.analyses[name]
            for outcome in spec.subjects:
                found = pick(rows, analysis=name, outcome=outcome, quantity=spec.hypothesis[0].type, given={})
                members += found or [None] * _arms_compared(plan, spec, rows)
        raw = np.array([1.0 if row is None or row.p is None else row.p for row in members])
        if family.method == "holm":
            from statsmodels.stats.multitest import multipletests

            values, open_gate = multipletests(raw, method="holm")[1], np.ones(len(raw), bool)
            passed = [row is not None and p < (row.alpha or 0) for row, p in zip(members, values, strict=True)]
        else:
            values, passed = np.maximum.accumulate(raw), [bool(row and row.met) for row in members]
            open_gate = np.logical_and.accumulate(passed)
        for row, p, own, gate in zip(members, values, passed, open_gate, strict=True):
            if row is not None and row.p is not None:
                adjusted[row.key] = replace(row, p_adjusted=float(p), met=bool(row.met and own and gate))
    return tuple(adjusted.get(row.key, row) for row in rows)


def _arms_compared(plan: Plan, spec: Analysis, rows: Sequence[Estimate]) -> int:
    arms = spec.arms or [row.arm for row in pick(rows, quantity="randomised")]
    return max(1, len(spec.arm_contrasts(plan.design, set(filter(None, arms)))))
