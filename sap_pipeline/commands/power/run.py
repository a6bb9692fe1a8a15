"""Carry out the plan's `power` section."""

from pathlib import Path

from sap_pipeline.commands.power.checkpoint import Checkpoint
from sap_pipeline.commands.power.simulation import simulate
from sap_pipeline.errors import AnalysisError, PlanError
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.power.calculations import Simulation
from sap_pipeline.report.power.document import power_sections
from sap_pipeline.report.writers.render import report_files
from sap_pipeline.results.findings import Findings, Record
from sap_pipeline.results.output import check_folder, write_files
from sap_pipeline.results.provenance import provenance_of
from sap_pipeline.results.results import Results
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.description.sample_size import closed_form


def run_power(plan: Plan, out: Path, workers: Workers) -> Results:
    """Compute, and write the results and report to `out`. A calculation that fails does not stop the others."""
    if not plan.power:
        fix = "Add one, as in 'power: {size: {method: two_means, difference: 0.5, sd: 1}}'."
        raise PlanError(plan.problem(("power",), "The plan has no power calculation.", fix))
    check_folder(out, [plan.source.path])
    findings, checkpoint = Findings(), Checkpoint(out)
    for name, spec in plan.power.items():
        workers.progress.stage(f"Power {name}")
        outcome, failure = spec.subject(plan) if isinstance(spec, Simulation) else None, None
        try:
            if isinstance(spec, Simulation):
                findings += simulate(plan, name, spec, workers, checkpoint)
            else:
                findings += closed_form(name, spec)
        except AnalysisError as error:
            failure = error.message if error.message.endswith((".", "?")) else f"{error.message}."
        findings += Findings(records=(Record(name, outcome, spec.method, failure),))
    workers.progress.stage("Report")
    results = Results(plan, plan.design.arms, findings, provenance_of(plan, findings))
    write_files(out, report_files(results, workers, power_sections(results)), [plan.source.path])
    checkpoint.discard()
    return results
