"""The plan's identity, its versions, and who wrote and signs it."""

from sap_pipeline.errors import listed
from sap_pipeline.presentation.blocks import Bullets, Facts, Paragraph, Signatures, Table
from sap_pipeline.report.registration.outline import Part
from sap_pipeline.report.sections.sign_off import signatures_section
from sap_pipeline.results.results import Results

_SIGNATORIES = ("Author of the plan", "Senior statistician", "Chief investigator")  # whom the guideline names


def identity(results: Results) -> list[Part]:
    plan, status = results.plan, results.prespecification
    assert status is not None
    is_locked = status.status == "unchanged"
    facts = {
        "Registration": listed(plan.report.registration, len(plan.report.registration)),
        "Plan version": plan.report.version,
        "Lock": str(status),
        "SHA-256 of the lock" if is_locked else "SHA-256 of the plan's meaning": status.meaning_sha256,
        "Plan file": f"{results.provenance.plan}, SHA-256 {results.provenance.plan_sha256}",
    }
    return [Facts([(name, text) for name, text in facts.items() if text]), Paragraph(plan.report.notes or "")]


def revisions(results: Results) -> list[Part]:
    status = results.prespecification
    assert status is not None
    rows = [
        [str(number), entry.date[:10], entry.reason or "First locked version"]
        for number, entry in enumerate(status.locks, 1)
    ]
    hashes = [f"SHA-256 of lock {number}: {entry.meaning_sha256}." for number, entry in enumerate(status.locks, 1)]
    return [
        Table("Locked versions of the plan", ["Lock", "Date", "Reason"], rows, hashes, text_columns=3),
        *(
            Bullets(list(map(str, entry.changes)), f"Changes in lock {number}")
            for number, entry in enumerate(status.locks, 1)
        ),
        Bullets(list(map(str, status.deviations)), "Changes that are not yet locked", "attention"),
    ]


def roles(results: Results) -> list[Part]:
    rows = [[each.name or "", each.role or "", each.affiliation or ""] for each in results.plan.report.authors]
    return [Table("Authors of the plan", ["Name", "Role", "Affiliation"], rows, text_columns=3)]


def signatures(results: Results) -> list[Part]:
    if results.plan.report.signatories:
        return list(signatures_section(results.plan).blocks)
    return [Signatures([("", role) for role in _SIGNATORIES])]
