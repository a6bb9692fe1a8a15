"""The power report's sections, in order."""

from sap_pipeline.plan.power.calculations import Simulation
from sap_pipeline.presentation.blocks import Block, Bullets, Paragraph, Section
from sap_pipeline.presentation.formats import titled
from sap_pipeline.report.appendices.provenance import provenance_section
from sap_pipeline.report.power import closed_forms, simulation
from sap_pipeline.report.power.study import SimulationStudy
from sap_pipeline.results.estimates import pick
from sap_pipeline.results.power import Simulated
from sap_pipeline.results.results import Results


def power_sections(results: Results) -> list[Section]:
    plan, findings = results.plan, results.findings
    titles = {name: titled(name, spec) for name, spec in plan.power.items()}
    simulated = {data.name: data for data in findings.figure_data_of(Simulated)}
    failures = {record.analysis: record.failure for record in results.failures}
    answers, sections = list[Block](), []
    for name, spec in plan.power.items():
        if name in failures:
            continue
        rows = pick(results.estimates, analysis=name)
        if isinstance(spec, Simulation):
            study = SimulationStudy(plan, spec, simulated[name], rows)
            answer, blocks = simulation.answer(study), simulation.blocks(study)
        else:
            values = {row.quantity: row.estimate or 0 for row in rows}
            answer, blocks = closed_forms.answer(spec, values), closed_forms.blocks(spec, values, plan.design.time_unit)
        answers.append(Paragraph(f"{titles[name]}: {answer}", "answer"))
        sections.append(Section(titles[name], [Paragraph(spec.notes or ""), *blocks]))
    failed = [f"{titles[name]}: {failure}" for name, failure in failures.items()]
    notices = [f"{titles[str(notice.analysis)]}: {notice.message}" for notice in findings.notices]
    summary = [Bullets(failed, "Failed", "attention"), *answers, Bullets(notices, "To note", "attention")]
    return [Section("Power and sample size", summary), *sections, provenance_section(results)]
