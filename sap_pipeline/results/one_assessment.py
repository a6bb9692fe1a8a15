"""Results as they leave the program. Inside it, a trial without visits has one, so no stage needs a second path."""

from dataclasses import replace
from typing import TypeVar

from sap_pipeline.plan.design import ONE_ASSESSMENT
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.findings import Listing, Removal
from sap_pipeline.results.results import Results

Row = TypeVar("Row", Estimate, Removal)


def published(results: Results) -> Results:
    """Without the stand-in for a visit. The report is made from the results that still have it."""
    if results.plan.design.has_visits:
        return results
    findings = results.findings
    # A count at the one assessment can repeat a count for the whole trial.
    estimates = {row.key: row for row in map(_without_visit, findings.estimates)}
    findings = replace(
        findings,
        estimates=tuple(estimates.values()),
        removals=tuple(map(_without_visit, findings.removals)),
        listings=tuple(
            Listing(listing.title, tuple((person, "", detail) for person, _, detail in listing.rows))
            for listing in findings.listings
        ),
    )
    return replace(results, findings=findings)


def _without_visit(row: Row) -> Row:
    return replace(row, visit=None) if row.visit == ONE_ASSESSMENT else row
