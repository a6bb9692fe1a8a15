"""Check a plan and its data without fitting anything."""

from typing import TYPE_CHECKING

from sap_pipeline.commands.lock.lock import lock_status
from sap_pipeline.errors import AnalysisError, DataError, PlanError, counted, listed
from sap_pipeline.plan.analyses.imputations.multiple import Supplied
from sap_pipeline.plan.model import Plan

if TYPE_CHECKING:
    from sap_pipeline.results.findings import Findings
    from sap_pipeline.stats.arrays import Bools
    from sap_pipeline.trial.trial import Trial

_SHOWN = 10


def check(plan: Plan) -> list[str]:
    """What was found, in lines. Only the number randomised is given by arm. Raises `SapError` for a fault."""
    standing = lock_status(plan)
    plan.templates_folder()
    sizes = [counted(len(plan.design.visits), "visit")] if plan.design.has_visits else []
    sizes += [counted(len(plan.outcomes), "outcome"), counted(len(plan.analyses), "analysis", "analyses")]
    lines = [f"The plan is valid: {listed(sizes)}.", str(standing), *(f"  {change}" for change in standing.deviations)]
    if not plan.data:
        return [*lines, "It names no data."]
    if not any(plan.locate(table.file).exists() for table in plan.data.values()):
        design = plan.design
        roles = filter(None, (design.has_ids and design.participant, design.arm, design.cluster, design.visit))
        wide = {name: pattern for table in plan.data.values() for name, pattern in table.wide.items()}
        columns = dict.fromkeys((*roles, *(wide.get(name, name) for name, _, _ in plan.columns_read)))
        columns |= dict.fromkeys(column.name for column in plan.needs.records)
        files = dict.fromkeys(str(plan.locate(table.file)) for table in plan.data.values())
        return [
            *lines,
            f"The data were NOT checked, as there is no {listed(files)} yet. 'sap simulate' makes dummy data.",
            f"The plan needs these columns: {listed(columns, len(columns))}.",
        ]
    absent = [
        plan.problem(path, f"There is no file '{plan.locate(spec.file)}'.", "File names are relative to the plan.")
        for path, spec in plan.files.items()
        if not plan.locate(spec.file).exists()
    ]
    if absent:
        raise DataError(*absent)
    return [*lines, *_check_data(plan)]


def _check_data(plan: Plan) -> list[str]:
    import numpy as np

    from sap_pipeline.pipeline import load_trial, select
    from sap_pipeline.runtime.workers import Workers
    from sap_pipeline.stages.estimands import find_events

    everyone, findings = load_trial(plan, None, Workers(1))
    trial, members, findings = select(everyone, findings)
    findings += _review_analyses(trial, members)
    arms = listed(f"{size} in {arm}" for arm, size in everyone.by_arm(np.ones(everyone.size)).items())
    lines = [f"The data are valid: {counted(everyone.size, 'participant')}, {arms}."]
    lines += [
        f"  Exclusion {removal.name}: {counted(sum(removal.by_arm.values()), 'participant')}"
        for removal in findings.removals
        if removal.stage == "exclude"
    ]
    lines += [f"  Population {name}: {counted(people.sum(), 'participant')}" for name, people in members.items()]
    lines += [
        f"  Event {name}: {counted(after.any(axis=1).sum(), 'participant')}"
        for name, after in find_events(trial).items()
    ]
    lines += [f"  Table {name}: {counted(len(own.person), 'record')}" for name, own in trial.records.items()]
    lines += [_completeness(trial, name) for name in plan.outcomes]
    passed = sum(not entry.failures for entry in findings.checks)
    return [*lines, f"{passed} of {counted(len(findings.checks), 'check')} passed.", *_warnings(findings)]


def _review_analyses(trial: "Trial", members: dict[str, "Bools"]) -> "Findings":
    """Hold each analysis against the design and its data. Raises `PlanError` with all that a run would refuse."""
    from sap_pipeline.modelling.fit import Task
    from sap_pipeline.results.findings import Findings
    from sap_pipeline.runtime.workers import Workers
    from sap_pipeline.stages.datasets import Datasets
    from sap_pipeline.stages.review.review import review

    plan, datasets, findings, refusals = trial.plan, Datasets(trial, members, Workers(1)), Findings(), []
    for name, spec in plan.analyses.items():
        for task in (Task(plan, name, spec, subject) for subject in spec.subjects):
            try:
                observed = datasets.observed(spec)
                if isinstance(plan.imputations.get(spec.imputation or ""), Supplied):
                    datasets.of(spec)  # holds the file against the data
            except AnalysisError as error:  # more data may mend it
                findings += task.notice(f"It cannot be done on these data: {error}.", attention=True)
                continue
            try:
                findings += review(task, observed)
                datasets.check_imputation(spec)
            except AnalysisError as error:
                cause, _, fix = error.message.partition(". ")
                message = f"This analysis would fail: {cause}."
                refusals.append(plan.problem(("analyses", name), message, f"{fix}." if fix else ""))
    if refusals:
        raise PlanError(*dict.fromkeys(refusals))
    return findings + Findings(notices=tuple(n for n in datasets.findings.notices if n.stage == "estimand"))


def _completeness(trial: "Trial", name: str) -> str:
    import numpy as np

    from sap_pipeline.stats.survival.life_table import EVENT

    if times := trial.event_times.get(name):
        known, events = (~np.isnan(times.time)).sum(), (times.status == EVENT).sum()
        return f"  Outcome {name}: {known:,} of {trial.size:,} times, with {counted(events, 'event')}"
    visits = trial.plan.visits_of(name)
    seen = ~np.isnan(trial.outcomes[name].values[0][:, trial.index(visits)])
    empty = [visit for visit, flags in zip(visits, seen.T, strict=True) if not flags.any()]
    gaps = f"; none at {listed(empty)}" if empty and trial.plan.design.has_visits else ""
    return f"  Outcome {name}: {seen.sum():,} of {seen.size:,} values{gaps}"


def _warnings(findings: "Findings") -> list[str]:
    lines = []
    for notice in findings.notices:
        kind = "Warning" if notice.level == "attention" else "Note"
        about = ", ".join(filter(None, (notice.analysis, notice.outcome)))
        lines.append(f"{kind} ({about}): {notice.message}" if about else f"{kind}: {notice.message}")
    failed = {entry.description for entry in findings.checks if entry.failures}
    for listing in findings.listings:
        if listing.title in failed and listing.rows:
            lines.append(f"{listing.title}:")
            lines += [f"  {', '.join(filter(None, row))}" for row in listing.rows[:_SHOWN]]
            if len(listing.rows) > _SHOWN:
                lines.append(f"  and {len(listing.rows) - _SHOWN} more")
    return list(dict.fromkeys(lines))
