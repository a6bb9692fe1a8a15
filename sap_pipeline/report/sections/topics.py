"""The main report's results, by the reader's questions and not by the plan's analyses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.sensitivity import main_analysis_of, sensitivity_analyses
from sap_pipeline.presentation.blocks import Block, Figure, Paragraph, Section, Table
from sap_pipeline.presentation.estimates.courses import Course, courses_figure, observed_course
from sap_pipeline.presentation.estimates.subgroups import subgroup_figures
from sap_pipeline.presentation.main_report import Topic
from sap_pipeline.presentation.view import View, views_of
from sap_pipeline.report.by_method import main_blocks_of, outcome_lines_of
from sap_pipeline.report.sections.conclusions import conclusions
from sap_pipeline.report.sections.outcomes import outcomes_table
from sap_pipeline.report.sections.robustness import robustness_of
from sap_pipeline.results.results import Results

_TITLES: dict[Topic, str] = {
    "outcomes": "Outcomes",
    "courses": "Course over time",
    "subgroups": "Subgroups",
    "adherence": "Adherence",
    "harms": "Harms",
    "economics": "Economic evaluation",
}


@dataclass(frozen=True)
class MainResults:
    sections: list[Section]
    places: dict[str, list[str]]  # for each analysis, the keys of the tables and figures that report it


def main_results(results: Results) -> MainResults:
    views = _in_order(results)
    blocks: dict[Topic, list[Block]] = {topic: [] for topic in get_args(Topic)}
    places: dict[str, list[str]] = {view.name: [] for view in views}
    for topic in blocks:
        tabulated = [view for view in views if _topic_of(view) == topic and outcome_lines_of(view)]
        caption = "All outcomes" if topic == "outcomes" else _TITLES[topic]
        blocks[topic] += [*map(_conclusions, tabulated), outcomes_table(caption, tabulated, topic)]
        for view in tabulated:
            places[view.name].append(topic)
    blocks["courses"] += _courses(views)
    for view in views:
        for topic, own in (*main_blocks_of(view).items(), ("subgroups", subgroup_figures(view))):
            keyed = [_keyed(block, f"{view.name} in the main report") for block in own]
            places[view.name] += [block.key for block in keyed if isinstance(block, Table | Figure)]
            places[view.name] += [f"section on {topic}"] if keyed and not places[view.name] else []
            blocks[topic] += keyed
    sections = [Section(_TITLES[topic], own, key=f"section on {topic}") for topic, own in blocks.items()]
    return MainResults(sections, places)


def _in_order(results: Results) -> list[View[Analysis]]:
    """Primary analyses first and exploratory ones last. A sensitivity analysis is reported with its main one."""
    plan = results.plan
    views = [view for view in views_of(results) if view.rows and not main_analysis_of(plan, view.name)]
    return sorted(views, key=lambda view: (view.name not in plan.primary_analyses, view.spec.role == "exploratory"))


def _topic_of(view: View[Analysis]) -> Topic:
    report = view.plan.report
    return "adherence" if view.name in report.adherence else "harms" if view.name in report.harms else "outcomes"


def _keyed(block: Block, key: str) -> Block:
    return replace(block, key=block.key or key) if isinstance(block, Table | Figure) else block


def _conclusions(view: View[Analysis]) -> Paragraph:
    """The summary speaks for a primary analysis."""
    if view.name in view.plan.primary_analyses:
        return Paragraph("")
    holds = robustness_of(view).text if sensitivity_analyses(view.plan, view.name) else ""
    return Paragraph(f"{conclusions(view)} {holds}".strip(), lead=f"{view.title}.")


def _courses(views: Sequence[View[Analysis]]) -> list[Figure]:
    """Each outcome once: a primary one if it was measured three times, and a secondary one if more often."""
    found: dict[str, Course] = {}
    for view in views:
        if view.spec.role != "exploratory" and _topic_of(view) == "outcomes":
            for name in filter(view.target, view.outcomes):
                found.setdefault(name, observed_course(view, name))
    primary = [each for each in found.values() if each.view.name in each.view.plan.primary_analyses]
    others = [each for each in found.values() if each.view.name not in each.view.plan.primary_analyses]
    figures = []
    for role, courses, fewest in (("primary", primary, 3), ("secondary", others, 4)):
        shown = [course for course in courses if len(course.visits) >= fewest]
        caption = f"Observed values of the {role} outcome{'s' * bool(shown[1:])}. Means have 95% confidence intervals."
        figures += courses_figure(caption, shown)
    return figures
