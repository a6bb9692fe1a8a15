"""Run a plan on a random allocation, so that the report shows the data and not the treatments' effect.

The `allocation` depends on the design and not on who had which arm, so it cannot be undone from the seed, and running
again tells nothing more. What else could stand in for the arm is in `unblinding`, `conditions` and `records`.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from sap_pipeline.commands.blind.allocation import allocation
from sap_pipeline.commands.blind.conditions import stand_ins_of
from sap_pipeline.commands.blind.records import blinded_records
from sap_pipeline.commands.blind.renaming import ARM, blind_plan, neutral
from sap_pipeline.commands.blind.unblinding import without_unblinding
from sap_pipeline.commands.stored import MARKS
from sap_pipeline.errors import Problem, SapError, counted, listed
from sap_pipeline.pipeline import analyse_trial, load_trial
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.plan.model import Plan
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.results.results import Results
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.quality import check_quality
from sap_pipeline.trial.scoring import score
from sap_pipeline.trial.trial import Column, Trial

if TYPE_CHECKING:
    import pandas as pd

_POOLED = "(all arms)"


def run_blind(plan: Plan, frames: Mapping[str, "pd.DataFrame"] | None, workers: Workers) -> Results:
    try:
        true, found = load_trial(plan, frames, workers)
        workers.progress.stage("Blind")
        # The checks of measurement pool the arms, and would find faults in values that were replaced.
        trial, found = _blinded(true, found + check_quality(true))
        unchecked = trial.plan.checks.model_copy(update={"rescoring": None, "responding": None})
        results = analyse_trial(
            replace(trial, plan=trial.plan.model_copy(update={"checks": unchecked})), found, workers
        )
    except SapError as error:
        raise _without_people(error, plan) from None
    # A listing can tie a person to a one-arm measure, and a small file of arms could be guessed from its hash.
    inputs = dict.fromkeys(results.provenance.data_sha256, "withheld")
    return replace(
        results,
        plan=trial.plan,
        findings=replace(results.findings, listings=(), attachments=(), inputs=tuple(inputs.items())),
        provenance=replace(results.provenance, data_sha256=inputs),
        marks=(MARKS["blind"], *results.marks),
    )


def _without_people(error: SapError, plan: Plan) -> SapError:
    personal = [p for p in error.problems if re.search(r", row \d", p.place) or re.search(r"articipant \S", p.message)]
    if not personal:
        return error
    message = f"The data have {counted(len(personal), 'fault')} whose details could show someone's arm."
    hidden = Problem(str(plan.source.path), message, "Have someone who may see the allocation run 'sap check'.")
    return type(error)(*(problem for problem in error.problems if problem not in personal), hidden)


def _blinded(true: Trial, found: Findings) -> tuple[Trial, Findings]:
    plan, design = true.plan, true.plan.design
    names = {label: f"Blind {number}" for number, label in enumerate(true.arms, 1)}
    allocated, cluster = allocation(true), true.cluster
    arm, (columns, notes) = allocated.arm, without_unblinding(true)
    if allocated.places is not None and cluster is not None:
        cluster = cluster[allocated.places]
        if (labels := true.columns.get(str(design.cluster))) is not None:
            columns[str(design.cluster)] = replace(labels, values=labels.values[:, allocated.places])
    columns[ARM] = Column.of_person(arm, true.arms)
    if design.arm in columns:
        columns[design.arm] = replace(columns[ARM], levels=tuple(names.values()))

    stand_ins = stand_ins_of(true, arm)
    columns, notes = columns | stand_ins.columns, notes + stand_ins.notes
    supplied = [name for name, imputation in plan.imputations.items() if isinstance(imputation, DataFile)]
    if supplied:
        notes.append(f"Supplied imputations rest on the true arms, so observed values stand in for {listed(supplied)}.")

    records, about_records = blinded_records(true)
    notes += about_records

    _, scoring = score(replace(true, outcomes={}, baselines={}))
    unscored = replace(true, outcomes={}, baselines={}, records=records)
    blind = blind_plan(plan, names, stand_ins.names, supplied)
    trial, rescoring = score(
        replace(unscored, plan=blind, arms=tuple(names.values()), arm=arm, cluster=cluster, columns=columns)
    )
    notes.insert(0, f"This run is blind. {allocated.description}, so each comparison of arms is chance.")
    notices = tuple(Notice("attention", "blind", note) for note in notes)
    return trial, Findings(notices=notices) + _pooled(found, scoring, names) + rescoring


def _pooled(found: Findings, scoring: Findings, names: Mapping[str, str]) -> Findings:
    """What reading and validation found, with nothing left by true arm. Scoring is done again, so its part goes."""
    return Findings(
        estimates=tuple(row for row in found.estimates if row.arm is None and row not in scoring.estimates),
        notices=tuple(replace(n, message=neutral(n.message, names)) for n in found.notices if n not in scoring.notices),
        removals=tuple(
            replace(removal, by_arm={_POOLED: sum(removal.by_arm.values())})
            for removal in found.removals
            if removal not in scoring.removals
        ),
        checks=tuple(
            replace(check, description=neutral(check.description, names))
            for check in found.checks
            if check not in scoring.checks
        ),
        inputs=found.inputs,
    )
