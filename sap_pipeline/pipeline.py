"""The stages, in order."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sap_pipeline.plan.model import Plan
from sap_pipeline.results.findings import Findings
from sap_pipeline.results.output import Format, write_files
from sap_pipeline.results.provenance import provenance_of
from sap_pipeline.results.results import Results
from sap_pipeline.runtime.workers import Workers, numerics_settings
from sap_pipeline.stages.analysis.analyse import analyse
from sap_pipeline.stages.datasets import Datasets
from sap_pipeline.stages.description.describe import describe
from sap_pipeline.stages.description.flow import count_flow
from sap_pipeline.stages.exclude import exclude, populations
from sap_pipeline.stages.head_start import give_head_start
from sap_pipeline.stages.quality import check_quality
from sap_pipeline.stages.read import read
from sap_pipeline.stages.validate import validate
from sap_pipeline.stats.arrays import Bools
from sap_pipeline.trial.trial import Trial

if TYPE_CHECKING:
    import pandas as pd


def load_trial(plan: Plan, frames: Mapping[str, "pd.DataFrame"] | None, workers: Workers) -> tuple[Trial, Findings]:
    give_head_start(plan, workers)
    workers.progress.stage("Read")
    tables, findings = read(plan, frames)
    workers.progress.stage("Score and validate")
    with numerics_settings():
        trial, validated = validate(plan, tables)
    return trial, findings + validated


def select(trial: Trial, findings: Findings) -> tuple[Trial, dict[str, Bools], Findings]:
    """Those who are not excluded, and each population's members: the last steps before anything is fitted."""
    findings += check_quality(trial) + count_flow(trial)
    trial, excluded = exclude(trial)
    members, selected = populations(trial)
    return trial, members, findings + excluded + selected + describe(trial)


def analyse_trial(trial: Trial, findings: Findings, workers: Workers) -> Results:
    plan = trial.plan
    workers.progress.stage("Exclude and select")
    with numerics_settings():
        trial, members, findings = select(trial, findings)
        findings = analyse(Datasets(trial, members, workers), workers, findings)
    marks = ("Simulated data",) if plan.report.simulated_data else ()
    return Results(plan, trial.arms, findings, provenance_of(plan, findings), marks)


def write(results: Results, folder: Path, workers: Workers, formats: Sequence[Format] = ()) -> None:
    from sap_pipeline.report.writers.render import report_files

    workers.progress.stage("Report")
    plan = results.plan
    inputs = [plan.source.path, *map(plan.locate, results.provenance.data_sha256)]
    write_files(folder, report_files(results, workers, formats=formats), inputs)
