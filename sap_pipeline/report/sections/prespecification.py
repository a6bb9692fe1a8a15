"""How the plan stands against its lock."""

from sap_pipeline.errors import listed
from sap_pipeline.presentation.blocks import Block, Bullets, Paragraph, Section
from sap_pipeline.presentation.formats import titled
from sap_pipeline.presentation.links import see
from sap_pipeline.results.results import Results

_HISTORY = "history of the lock"


def standing(results: Results) -> list[Block]:
    """For the first page."""
    status = results.prespecification
    if status is None or not status.locks:
        return [Paragraph(str(status or ""), "note")]
    titles = [titled(name, results.plan.analyses[name]) for name in status.post_hoc]
    return [
        Bullets([str(change) for change in status.deviations], "Deviations from the locked plan", "attention"),
        Paragraph(see(str(status), _HISTORY)),
        Paragraph(f"Added after the lock, and marked as post hoc: {listed(titles, len(titles))}." if titles else ""),
    ]


def history_section(results: Results) -> Section:
    blocks: list[Block] = []
    for position, entry in enumerate(results.prespecification.locks if results.prespecification else ()):
        verb, title = "Amended" if position else "Locked", f"Amendment of {entry.date[:10]}: {entry.reason}"
        blocks.append(Bullets([str(change) for change in entry.changes], title))
        blocks.append(Paragraph(f"{verb} at {entry.date}, with SHA-256 {entry.meaning_sha256}.", "note"))
    return Section("Lock and amendments", blocks, key=_HISTORY)
