"""Each analysis's part of the report: its method's own, or else the standard one."""

from sap_pipeline.methods.registry import reporting_of
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.blocks import Block
from sap_pipeline.presentation.estimates import standard
from sap_pipeline.presentation.estimates.outcome_lines import standard_lines
from sap_pipeline.presentation.main_report import OutcomeLine, TopicBlocks
from sap_pipeline.presentation.view import View


def blocks_of(view: View[Analysis]) -> list[Block]:
    return (reporting_of(view.spec).blocks or standard.blocks)(view)


def answers_of(view: View[Analysis]) -> list[str]:
    return (reporting_of(view.spec).answers or standard.answers)(view)


def outcome_lines_of(view: View[Analysis]) -> list[OutcomeLine]:
    return (reporting_of(view.spec).outcome_lines or standard_lines)(view)


def main_blocks_of(view: View[Analysis]) -> TopicBlocks:
    return main(view) if (main := reporting_of(view.spec).main) else {}


def diagnostics_of(view: View[Analysis]) -> list[Block]:
    return diagnostics(view) if (diagnostics := reporting_of(view.spec).diagnostics) else []


def model_in_words(spec: Analysis) -> str:
    """Empty for a method that is described in the methods section alone."""
    return model(spec) if (model := reporting_of(spec).model) else ""
