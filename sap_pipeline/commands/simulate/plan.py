"""A copy of a plan that reads dummy files in place of the real ones."""

import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sap_pipeline.commands.simulate.conditioning import conditioned, volume_rules
from sap_pipeline.commands.simulate.draw import Cohort
from sap_pipeline.commands.simulate.files import DummyFolder
from sap_pipeline.commands.simulate.records import dummy_records, treatments_received
from sap_pipeline.commands.simulate.sketch import Sketch, sketches
from sap_pipeline.plan.analyses.imputations.multiple import Supplied
from sap_pipeline.plan.data.checks import Rule
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.plan.language.expressions import Expression
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.text.source import KeyPath
from sap_pipeline.plan.tree import parts, rewritten
from sap_pipeline.reading.cells import as_number
from sap_pipeline.reading.files import read_table
from sap_pipeline.runtime.seeds import stream
from sap_pipeline.trial.scoring import in_order, score
from sap_pipeline.trial.trial import Column, Trial


def dummy_plan(plan: Plan, participants: int, root: Path) -> Plan:
    """The plan, reading dummy files that are written below `root`."""
    rng = stream(plan.seed, "simulate")
    folder, design = DummyFolder(root, rng), plan.design
    roles: dict[str, Any] = {role: getattr(design, role) or f"({role})" for role in ("participant", "arm", "visit")}
    roles |= {} if design.has_visits else {"visit": None}
    plan = _with(
        plan, {("design",): design.model_copy(update=roles | {"participant_within": None, "cluster_within": None})}
    )
    plan = _with(plan, {("outcomes", name, "table"): None for name in plan.outcomes})
    columns = sketches(plan)
    _fit_to_lookups(plan, columns)
    cohort = Cohort.of(_people(plan, participants, rng), rng)
    received = treatments_received(cohort.trial, rng)
    columns = {name: sketch for name, sketch in columns.items() if name not in received}
    trial = replace(cohort.trial, columns={**cohort.trial.columns, **received, **cohort.columns(columns, columns, rng)})
    trial = replace(trial, records=dummy_records(cohort.trial, rng))

    # An outcome that is scored with a side file or with prices waits until its inputs are sound.
    plan = _with_scoring_files(trial, folder)
    rules = {name: Rule(require=rule) for name, rule in volume_rules(plan).items()}
    if rules:
        unpriced = _without(plan, [name for name, outcome in plan.outcomes.items() if outcome.costing])
        first = _with(unpriced, {("checks", "rules"): rules, ("report",): type(plan.report)()})
        first = _with(first, {(section,): {} for section in ("exclusions", "populations", "events")})
        trial = conditioned(replace(trial, plan=first), cohort, columns, rng)[0]
    trial, valid = conditioned(replace(trial, plan=plan), cohort, columns, rng)
    rescored = plan.checks.rescoring.columns if plan.checks.rescoring else {}
    trial = replace(trial, columns={**trial.columns, **{c: trial.outcomes[name] for name, c in rescored.items()}})

    changes: dict[KeyPath, Any] = {("data",): (tables := folder.tables(trial, cohort))}
    if audit := next(iter(plan.checks.double_entry.values()), None):
        name = "visits" if "visits" in tables else "participants"
        changes["checks", "double_entry"] = {name: folder.second_entry(audit, trial, name == "visits")}
    if screening := plan.report.consort.screening:
        changes["report", "consort", "screening"] = folder.screening(screening, trial.size)
    for name, imputation in plan.imputations.items():
        if isinstance(imputation, Supplied):
            changes["imputations", name] = folder.imputed(imputation, name, trial)
    if not valid:
        # Chance seldom meets a rule such as `total == a + b`. The report then shows that check as failed.
        changes |= {("checks", "rules", name, "severity"): "warning" for name in plan.checks.rules}
        changes |= {("checks", "types"): "warning", ("checks", "ranges"): "set_missing"}
    return _with(plan, changes)


def _with(plan: Plan, changes: Mapping[KeyPath, Any]) -> Plan:
    changed: Plan = rewritten(plan, lambda path, value: changes.get(path, value))
    return changed


def _without(plan: Plan, names: list[str]) -> Plan:
    """Without these outcomes and those that are computed from them."""
    kept = {}
    for name in in_order(plan):
        if name not in names and all(
            other in kept or other not in plan.outcomes for other in plan.outcomes[name].inputs
        ):
            kept[name] = plan.outcomes[name]
    return _with(plan, {("outcomes",): kept})


def _people(plan: Plan, size: int, rng: np.random.Generator) -> Trial:
    design = plan.design
    named = list(dict.fromkeys(person for rule in plan.exclusions.values() for person in rule.participants))
    free = (label for number in range(1, size + len(named) + 1) if (label := f"dummy{number:03}") not in named)
    ids = np.array([*named, *free][: max(size, 2 * len(named))])
    compared = [
        str(label.value)
        for _, part in parts(plan)
        if isinstance(part, Expression)
        for node in part.root.walk()
        if any(side.operation == "name" and side.value in ("arm", design.arm) for side in node.arguments)
        for label in node.arguments
        if label.operation == "text"
    ]
    arms = design.arms or tuple(dict.fromkeys((design.control, *(arm for arm, _ in plan.needs.arms), *compared)))
    arms = arms if len(arms) > 1 or design.arms else (*arms, f"not {design.control}")
    place, used = rng.permutation(len(ids)), {name for name, _, _ in plan.needs.columns}
    arm, cluster, columns = place % len(arms), None, {}
    if design.cluster:
        # Groups of about ten within arms, unless the cluster is also a covariate: then it is a site, with all arms.
        cluster = place // len(arms) % 4 if design.cluster in used else place % (len(arms) * max(2, len(ids) // 20))
        labels = tuple(f"{design.cluster} {number + 1}" for number in range(cluster.max() + 1))
        cluster = np.where(np.isin(arms, design.clustered_arms or arms)[arm], cluster, -1)
        columns[design.cluster] = Column.of_person(np.where(cluster < 0, np.nan, cluster), labels)
    columns[str(design.arm)] = Column.of_person(arm, arms)
    columns[str(design.participant)] = Column(np.arange(len(ids), dtype=float)[None, :, None], tuple(ids.tolist()))
    return Trial(plan, ids, arms, arm, cluster, {name: column for name, column in columns.items() if name in used})


def _fit_to_lookups(plan: Plan, columns: dict[str, Sketch]) -> None:
    """A raw score that is read from a column stays within the user's table."""
    for lookup in filter(None, (outcome.lookup for outcome in plan.outcomes.values())):
        source = plan.outcomes.get(lookup.of)
        sketch = columns.get((source and source.column) or lookup.of)
        if sketch and plan.locate(lookup.file).exists():
            raw = [as_number(text) for text in read_table(plan, lookup).column(lookup.raw_column, "for the raw score")]
            sketch.kind, sketch.low, sketch.high, sketch.whole = "score", min(raw), max(raw), True


def _with_scoring_files(trial: Trial, folder: DummyFolder) -> Plan:
    """A scoring table holds no trial data, so the user's own is used if it exists. If not, one is made up."""
    plan = trial.plan

    def copied(spec: DataFile) -> DataFile:
        target = shutil.copyfile(plan.locate(spec.file), folder.path(Path(spec.file).name))
        return spec.model_copy(update={"file": str(target)})

    copies: dict[str, str] = {}
    for name in in_order(plan):
        outcome = plan.outcomes[name]
        table = outcome.eq5d.table if outcome.eq5d else None
        spec, path = (table, ("eq5d", "table")) if table else (outcome.lookup, ("lookup",))
        if spec is None:
            continue
        if plan.locate(spec.file).is_file():
            file = copies.get(spec.file) or copies.setdefault(spec.file, copied(spec).file)
            spec = spec.model_copy(update={"file": file})
        elif outcome.lookup:
            waiting = [key for key, other in plan.outcomes.items() if other.costing] + in_order(plan)[
                in_order(plan).index(name) :
            ]
            raw = score(replace(trial, plan=_without(plan, waiting)))[0].variable(outcome.lookup.of).values
            spec = folder.lookup(outcome.lookup, name, raw, outcome.range or (30, 80))
        else:
            spec = folder.value_set(spec, name)
        plan = _with(plan, {("outcomes", name, *path): spec})
    return plan
