"""The trial's registration, the plan's version and authors, and the lines to sign."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.reporting.report import Person
from sap_pipeline.presentation.blocks import Paragraph, Section, Signatures
from sap_pipeline.presentation.formats import bracketed


def identity(plan: Plan) -> Paragraph:
    report = plan.report
    facts = {
        "Registration": listed(report.registration, len(report.registration)),
        "Plan version": report.version,
        "Plan written by": listed(map(_named, report.authors), len(report.authors)),
    }
    return Paragraph(" ".join(f"{name}: {text.removesuffix('.')}." for name, text in facts.items() if text), "note")


def signatures_section(plan: Plan) -> Section:
    people = [(each.name or "", _details(each.role, each.affiliation)) for each in plan.report.signatories]
    return Section("Signatures", [Signatures(people)])


def _named(person: Person) -> str:
    if person.name is None:
        return _details(person.role, person.affiliation)
    return bracketed(person.name, _details(person.role, person.affiliation))


def _details(*parts: str | None) -> str:
    return ", ".join(filter(None, parts))
