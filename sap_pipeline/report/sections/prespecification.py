"""How the plan stands against its lock."""

from sap_pipeline.errors import listed
from sap_pipeline.presentation.blocks import Block, Bullets, Paragraph
from sap_pipeline.presentation.formats import titled
from sap_pipeline.results.prespecification import LockStatus
from sap_pipeline.results.results import Results


def blocks(results: Results) -> list[Block]:
    return _blocks(results, results.prespecification) if results.prespecification else []


def _blocks(results: Results, standing: LockStatus) -> list[Block]:
    if not standing.locks:
        return [Paragraph(str(standing), "note")]
    first, *amendments = standing.locks
    found: list[Block] = [
        Paragraph(str(standing)),
        Bullets([str(change) for change in standing.deviations], "Deviations from the locked plan", "attention"),
    ]
    if standing.post_hoc:
        titles = [titled(name, results.plan.analyses[name]) for name in standing.post_hoc]
        found.append(Paragraph(f"Added after the lock, and marked as post hoc: {listed(titles, len(titles))}."))
    for amendment in amendments:
        title = f"Amendment of {amendment.date[:10]}: {amendment.reason}"
        found.append(Bullets([str(change) for change in amendment.changes], title))
    hashes = [f"Locked at {first.date}, with SHA-256 {first.meaning_sha256}."]
    hashes += [f"Amended at {entry.date}, with SHA-256 {entry.meaning_sha256}." for entry in amendments]
    return [*found, Paragraph(" ".join(hashes), "note")]
