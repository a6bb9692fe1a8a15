"""What needs attention, in order of what could change a conclusion."""

from enum import IntEnum

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.sensitivity import main_analysis_of
from sap_pipeline.presentation.blocks import Bullets
from sap_pipeline.presentation.formats import bracketed, sentence_case
from sap_pipeline.presentation.links import see
from sap_pipeline.presentation.view import view_of, views_of
from sap_pipeline.report.notices import Notices
from sap_pipeline.report.sections.robustness import FOREST, claims_of, robustness_of
from sap_pipeline.results.findings import EXCLUDED, Notice
from sap_pipeline.results.results import Results

_FEWEST_MERGED = 3


class _Rank(IntEnum):
    NOT_THE_TRIAL = 0  # a blind run, or dummy data
    PRIMARY_CONCLUSION = 1
    PRIMARY_ANALYSIS = 2
    EVERY_ANALYSIS = 3  # the data, and their imputation
    OTHER_CONCLUSION = 4
    OTHER_ANALYSIS = 5
    PLANNED_FALLBACK = 6
    SENSITIVITY_ANALYSIS = 7
    EXCLUDED_PEOPLE = 8


def attention(results: Results) -> list[Bullets]:
    """What could change a conclusion, and then what should not."""
    ranked = sorted([*_doubts(results), *_notices(results)], key=lambda item: item[0])
    return [
        Bullets([text for rank, text in ranked if rank < _Rank.PLANNED_FALLBACK], "Needs attention", "attention"),
        Bullets([text for rank, text in ranked if rank >= _Rank.PLANNED_FALLBACK], "Also to note"),
    ]


def _doubts(results: Results) -> list[tuple[_Rank, str]]:
    found = []
    for view in (view for view in views_of(results) if view.rows and not main_analysis_of(results.plan, view.name)):
        for doubt in robustness_of(view).doubts:
            text = f"{view.title}: {sentence_case(doubt)}"
            if view.name in results.plan.primary_analyses:
                found.append((_Rank.PRIMARY_CONCLUSION, see(text, FOREST) if claims_of(view) else text))
            else:
                found.append((_Rank.OTHER_CONCLUSION, text))
    return found


def _notices(results: Results) -> list[tuple[_Rank, str]]:
    """One that several analyses or outcomes share is given once, at the highest of their ranks.

    Several of one analysis that differ only in a detail are given once too. The supplement has the details.
    """
    words = Notices(results.plan)
    worded = [(each, words.wording(each)) for each in results.findings.notices if each.level == "attention"]
    alike: dict[tuple[str | None, str], set[str]] = {}
    for notice, wording in worded:
        alike.setdefault((notice.analysis, wording.gist), set()).add(wording.statement)
    shared: dict[str, list[Notice]] = {}
    for notice, wording in worded:
        merged = notice.analysis and len(alike[notice.analysis, wording.gist]) >= _FEWEST_MERGED
        text = f"{wording.gist} The supplement has the details." if merged else wording.statement
        shared.setdefault(text, []).append(notice)
    found = []
    for message, notices in shared.items():
        outcomes: dict[str | None, list[str | None]] = {}
        for notice in notices:
            outcomes.setdefault(notice.analysis, []).append(notice.outcome)
        about = "; ".join(filter(None, (subject(results, name, *own) for name, own in outcomes.items())))
        rank = min(_rank(results, notice) for notice in notices)
        if rank is _Rank.EXCLUDED_PEOPLE:
            message += " This concerns only participants whom the plan excludes."
        found.append((rank, f"{about}: {message}" if about else message))
    return found


def _rank(results: Results, notice: Notice) -> _Rank:
    plan = results.plan
    if notice.stage in ("blind", "simulate"):
        return _Rank.NOT_THE_TRIAL
    if notice.analysis not in plan.analyses:
        return _Rank.EXCLUDED_PEOPLE if _concerns_only_the_excluded(results, notice) else _Rank.EVERY_ANALYSIS
    if main_analysis_of(plan, notice.analysis):
        return _Rank.SENSITIVITY_ANALYSIS
    if any(notice.message in record.fallback for record in results.findings.records):
        return _Rank.PLANNED_FALLBACK
    return _Rank.PRIMARY_ANALYSIS if notice.analysis in plan.primary_analyses else _Rank.OTHER_ANALYSIS


def _concerns_only_the_excluded(results: Results, notice: Notice) -> bool:
    """For a failed check, whose listing names the people."""
    people = {listing.title: {row[0] for row in listing.rows} for listing in results.findings.listings}
    concerned = next((own for title, own in people.items() if f"'{title}'" in notice.message), None)
    excluded = {row[0] for each in results.findings.listings if each.title == EXCLUDED for row in each.rows}
    return bool(concerned and concerned <= excluded)


def subject(results: Results, analysis: str | None, *outcomes: str | None) -> str:
    """An analysis is named by its title alone where all of its outcomes are meant."""
    plan = results.plan
    labels = listed((plan.label_of(name) for name in outcomes if name), 30)
    if analysis is None or analysis not in plan.analyses:
        return bracketed(analysis, labels) if analysis else labels
    view = view_of(results, analysis)
    return view.title if set(view.spec.subjects) == set(outcomes) else bracketed(view.title, labels)
