"""The data checks, how the files were read, and everything that left an analysis."""

from sap_pipeline.presentation.blocks import Bullets, Paragraph, Section, Table
from sap_pipeline.presentation.formats import NOTHING
from sap_pipeline.report.appendices import quality
from sap_pipeline.report.notices import Notices
from sap_pipeline.report.sections.attention import subject
from sap_pipeline.report.sections.basis import with_label
from sap_pipeline.results.findings import Removal
from sap_pipeline.results.results import Results
from sap_pipeline.results.writers import LISTINGS


def checks_section(results: Results) -> Section:
    findings, words = results.findings, Notices(results.plan)
    rows = [
        [check.description, f"Failed. {check.consequence}" if check.failures else "Passed", str(check.failures)]
        for check in findings.checks
    ]
    notes = [
        ": ".join(filter(None, (subject(results, None, notice.outcome), words.wording(notice).statement)))
        for notice in findings.notices
        if notice.level == "note" and notice.analysis is None and notice.stage != "impute"
    ]
    listed = any(listing.rows for listing in findings.listings)
    return Section(
        "Checks",
        [
            Table("Data checks", ["Check", "Result", "Failures"], rows, text_columns=2),
            Bullets(list(dict.fromkeys(notes)), "How the data were read and scored"),
            _advice(results, words),
            _left_out(results),
            *quality.blocks(results),
            Paragraph(f"This report names no participant. The ids are in {LISTINGS}." if listed else "", "note"),
        ],
    )


def _advice(results: Results, words: Notices) -> Table:
    """The one place where the report's warnings name the plan's keys."""
    outcomes: dict[tuple[str | None, str, str], list[str | None]] = {}
    for notice in results.findings.notices:
        if (wording := words.wording(notice)).advice:
            outcomes.setdefault((notice.analysis, wording.gist, wording.advice), []).append(notice.outcome)
    rows = [
        [subject(results, name, *own) or "All data", gist, advice] for (name, gist, advice), own in outcomes.items()
    ]
    return Table("Advice for whoever writes the plan", ["About", "Finding", "Advice"], rows, text_columns=3)


def _left_out(results: Results) -> Table:
    rows = [
        [
            subject(results, removal.name if removal.stage == "fit" else None, removal.outcome) or "All data",
            with_label(results.plan, removal.reason),
            removal.unit.capitalize(),
            *_by_arm(removal, results.arms),
            str(sum(removal.by_arm.values())),
        ]
        for removal in results.findings.removals
        if removal.stage not in ("exclude", "population", "estimand")
    ]
    header = ["Left out of", "Reason", "Unit", *map(results.plan.design.label, results.arms), "Total"]
    note = "Exclusions, populations and estimands are counted in their own tables."
    return Table("Participants and values left out", header, rows, [note], 3)


def _by_arm(removal: Removal, arms: tuple[str, ...]) -> list[str]:
    """Only a total is known in a blind run, and for people with no valid arm. Zeros would not add up to it."""
    known = any(arm in removal.by_arm for arm in arms)
    return [str(removal.by_arm.get(arm, 0)) if known else NOTHING for arm in arms]
