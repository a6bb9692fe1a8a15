"""The report's sections, in order: the main report by the reader's questions, and then the supplement."""

from dataclasses import replace

from sap_pipeline.presentation.blocks import Block, Figure, Section, Table, walk
from sap_pipeline.report.appendices import imputation
from sap_pipeline.report.appendices.analyses import analyses_section
from sap_pipeline.report.appendices.checks import checks_section
from sap_pipeline.report.appendices.estimands import estimands_section
from sap_pipeline.report.appendices.exploration import exploration_section
from sap_pipeline.report.appendices.model_details import models_section
from sap_pipeline.report.appendices.planned import planned_section
from sap_pipeline.report.appendices.provenance import provenance_section
from sap_pipeline.report.manuscript.section import methods_section
from sap_pipeline.report.sections import prespecification
from sap_pipeline.report.sections.first_page import first_page
from sap_pipeline.report.sections.participants import disposition_section, participants_section
from sap_pipeline.report.sections.sign_off import signatures_section
from sap_pipeline.report.sections.topics import main_results
from sap_pipeline.results.results import Results


def sections(results: Results) -> list[Section]:
    topics = main_results(results)
    main = [
        first_page(results),
        participants_section(results),
        *topics.sections,
        methods_section(results),
        signatures_section(results.plan),
    ]
    printed = {block.caption for block in walk(main) if isinstance(block, Table | Figure)}
    supplement = [
        planned_section(results, topics.places),
        prespecification.history_section(results),
        disposition_section(results),
        estimands_section(results),
        analyses_section(results, printed),
        exploration_section(results),
        Section("Imputation", imputation.blocks(results)),
        models_section(results),
        checks_section(results),
        provenance_section(results),
    ]
    document = [*main, *(replace(section, supplement=True) for section in supplement)]
    return document if results.plan.design.has_visits else list(map(_without_visit_columns, document))


def _without_visit_columns(section: Section) -> Section:
    """So that no table needs a second layout for a trial with one assessment."""

    def narrowed(block: Block) -> Block:
        if isinstance(block, Section):
            return _without_visit_columns(block)
        if not (isinstance(block, Table) and len(block.header) > 2 and "Visit" in block.header[:2]):
            return block
        at = list(block.header).index("Visit")
        header, *rows = ([*row[:at], *row[at + 1 :]] if len(row) > 1 else row for row in (block.header, *block.rows))
        return replace(block, header=header, rows=rows, text_columns=block.text_columns - 1)

    return replace(section, blocks=list(map(narrowed, section.blocks)))
