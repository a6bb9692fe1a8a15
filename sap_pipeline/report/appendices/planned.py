"""Each planned analysis: whether it ran as planned, and where it is reported."""

from collections.abc import Mapping, Sequence

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.sensitivity import main_analysis_of
from sap_pipeline.presentation.blocks import Section, Table
from sap_pipeline.presentation.formats import NOTHING, sentence_case
from sap_pipeline.presentation.links import see
from sap_pipeline.presentation.view import View, view_of, views_of
from sap_pipeline.report.appendices.analyses import section_key
from sap_pipeline.report.sections.first_page import SUMMARY
from sap_pipeline.results.results import Results


def planned_section(results: Results, places: Mapping[str, Sequence[str]]) -> Section:
    rows = []
    for view in views_of(results):
        keys = [*_on_first_page(view), *places.get(view.name, ())]
        rows.append([see("", section_key(view.name)), _role(view), _status(view), see("", *keys) if keys else NOTHING])
    note = "Each analysis's name links to its full results in this supplement."
    header = ["Analysis", "Role", "How it ran", "In the main report"]
    return Section("Planned analyses", [Table("The plan's analyses", header, rows, [note], len(header))])


def _on_first_page(view: View[Analysis]) -> list[str]:
    primary = view.plan.primary_analyses
    if view.name in primary:
        return [SUMMARY]
    return [SUMMARY] if main_analysis_of(view.plan, view.name) in primary else []


def _role(view: View[Analysis]) -> str:
    if main := main_analysis_of(view.plan, view.name):
        return f"Sensitivity analysis of '{view_of(view.results, main).title}'"
    return "Primary" if view.name in view.plan.primary_analyses else sentence_case(view.spec.role or NOTHING)


def _status(view: View[Analysis]) -> str:
    lock = view.results.prespecification
    changed = lock and any(change.key.startswith(f"analyses.{view.name}.") for change in lock.deviations)
    failed = any(record.failure for record in view.records)
    departures = {
        "failed" + " in part" * bool(view.rows): failed,
        "added after the lock": view.name in view.results.post_hoc,
        "changed after the lock": changed,
    }
    found = [text for text, holds in departures.items() if holds] or ["as planned"]
    fallback = ", with the plan's fallback" if any(record.fallback for record in view.records) else ""
    return sentence_case("; ".join(found) + fallback)
