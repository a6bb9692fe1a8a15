"""A methods section, written from the plan as it ran. `sap document` prints the same sentences before a run."""

from collections.abc import Iterable

from sap_pipeline.presentation.blocks import Bullets, Paragraph, Section
from sap_pipeline.presentation.prose import Prose, Reference
from sap_pipeline.presentation.view import views_of
from sap_pipeline.report.appendices import quality
from sap_pipeline.report.manuscript import analyses, design, missing_data, preparation, principles, sample_size, scoring
from sap_pipeline.results.results import Results


def methods_section(results: Results) -> Section:
    paragraphs = [
        ("Design and participants", design.arms_prose(results) + design.populations_prose(results)),
        ("Sample size", sample_size.prose(results)),
        ("Data preparation", preparation.prose(results)),
        ("Outcomes", scoring.prose(results)),
        ("Data quality", quality.prose(results)),
        ("Estimands", design.estimands_prose(results)),
        ("Missing data", missing_data.prose(results)),
        *((view.title, prose) for view, prose in analyses.paragraphs(views_of(results))),
        ("All analyses", _general(results)),
    ]
    texts = [Paragraph(prose.text, lead=f"{title}.") for title, prose in paragraphs]
    works = bibliography(reference for _, prose in paragraphs for reference in prose.references)
    return Section("Methods", [*texts, Bullets(works, "References", "references")])


def bibliography(references: Iterable[Reference]) -> list[str]:
    return sorted({reference.full for reference in references}, key=str.casefold)


def _general(results: Results) -> Prose:
    estimation = principles.margins_prose(results) + principles.pooling_prose(results)
    return estimation + principles.inference_prose(results) + principles.software_prose(results)
