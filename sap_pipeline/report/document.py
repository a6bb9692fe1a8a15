"""The report's sections, in order."""

from sap_pipeline.presentation.blocks import Facts, Section
from sap_pipeline.report.appendices import imputation
from sap_pipeline.report.appendices.exploration import exploration_section
from sap_pipeline.report.appendices.model_details import models_section
from sap_pipeline.report.manuscript.section import methods_section
from sap_pipeline.report.sections import prespecification
from sap_pipeline.report.sections.checks import checks_section
from sap_pipeline.report.sections.estimands import estimands_section
from sap_pipeline.report.sections.first_page import first_page
from sap_pipeline.report.sections.participants import participants_section
from sap_pipeline.report.sections.results import results_section
from sap_pipeline.results.results import Results


def sections(results: Results) -> list[Section]:
    summary = first_page(results)
    return [
        Section(summary.title, [*summary.blocks, *prespecification.blocks(results)]),
        participants_section(results),
        estimands_section(results),
        results_section(results),
        checks_section(results),
        methods_section(results),
        exploration_section(results),
        Section("Appendix: imputation", imputation.blocks(results)),
        models_section(results),
        provenance_section(results),
    ]


def provenance_section(results: Results) -> Section:
    provenance = results.provenance
    pairs = [("Plan", f"{provenance.plan}, SHA-256 {provenance.plan_sha256}")]
    pairs += [("Data", f"{file}, SHA-256 {digest}") for file, digest in provenance.data_sha256.items()]
    pairs += [("Seed", str(provenance.seed)), ("Run at", provenance.created)]
    pairs.append(("Versions", ", ".join(f"{name} {version}" for name, version in provenance.versions.items())))
    return Section("Provenance", [Facts(pairs)])
