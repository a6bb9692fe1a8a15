"""A run as the commands and the API make it: held against its lock, and blind if asked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from sap_pipeline.commands.blind.blind import run_blind
from sap_pipeline.commands.lock.lock import as_locked, lock_status
from sap_pipeline.commands.stored import guard_folder
from sap_pipeline.errors import listed
from sap_pipeline.pipeline import analyse_trial, load_trial, write
from sap_pipeline.plan.model import Plan
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.results.one_assessment import published
from sap_pipeline.results.output import Format, check_folder
from sap_pipeline.results.results import Results
from sap_pipeline.runtime.workers import Workers

if TYPE_CHECKING:
    import pandas as pd


def run_plan(
    plan: Plan,
    workers: Workers,
    *,
    frames: Mapping[str, "pd.DataFrame"] | None = None,
    out: Path | None = None,
    blind: bool = False,
    formats: Sequence[Format] = (),
) -> Results:
    """With `out`, the report is written to that folder."""
    standing = lock_status(plan)
    if out is not None:
        plan.templates_folder()  # a wrong name is refused now, and not after the analyses
        guard_folder(out, "blind" if blind else "real")
        check_folder(out, [plan.source.path, *(plan.locate(spec.file) for spec in plan.files.values())], formats)
    plan, left_out = without_post_hoc_in_families(as_locked(plan), standing.post_hoc)
    results = run_blind(plan, frames, workers) if blind else analyse_trial(*load_trial(plan, frames, workers), workers)
    results = replace(results, findings=results.findings + left_out, prespecification=standing)
    if out is not None:
        write(results, out, workers, formats)
    return published(results)


def without_post_hoc_in_families(plan: Plan, post_hoc: Sequence[str]) -> tuple[Plan, Findings]:
    """A post hoc analysis in a family would change the adjusted p-values and verdicts of its locked members."""
    families, notices = {}, []
    for name, family in plan.multiplicity.items():
        added = [each for each in family.analyses if each in post_hoc]
        kept = tuple(each for each in family.analyses if each not in post_hoc)
        families[name] = family.model_copy(update={"analyses": kept}) if kept else family
        if added and kept:
            message = (
                f"The family '{name}' is adjusted without {listed(added)}, which the lock lacks. "
                "To take in a later analysis, record an amendment with 'sap lock --amend'."
            )
            notices.append(Notice("attention", "analyse", message))
    return plan.model_copy(update={"multiplicity": families}), Findings(notices=tuple(notices))
