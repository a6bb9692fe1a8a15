"""Results as JSON and CSV."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict

from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.lineups import ANSWERS
from sap_pipeline.results.one_assessment import published
from sap_pipeline.results.results import Results

LISTINGS = "CONFIDENTIAL_participant_listings.csv"
_ALWAYS = tuple(Estimate.__dataclass_fields__)[:12]  # up to `p`; the rest are written where they apply


def data_files(results: Results) -> dict[str, bytes]:
    """The files that are not the report, by name."""
    results = published(results)
    files = {"results.json": results_json(results), "estimates.csv": estimates_csv(results)}
    if listed := [(listing.title, *row) for listing in results.findings.listings for row in listing.rows]:
        files[LISTINGS] = csv_bytes(("listing", "participant", "visit", "detail"), listed)
    if answers := results.findings.lineup_answers:
        files[ANSWERS] = csv_bytes(tuple(vars(answers[0])), (vars(answer).values() for answer in answers))
    return files | {attachment.name: attachment.content for attachment in results.findings.attachments}


def results_json(results: Results) -> bytes:
    findings = results.findings
    document = {
        "format": 1,
        "title": results.plan.title,
        "marks": results.marks,
        "arms": results.arms,
        "provenance": asdict(results.provenance),
        **({"prespecification": asdict(results.prespecification)} if results.prespecification else {}),
        "analyses": [asdict(record) for record in findings.records],
        "notices": [asdict(notice) for notice in findings.notices],
        "checks": [asdict(check) for check in findings.checks],
        "removals": [asdict(removal) for removal in findings.removals],
        "accounts": [asdict(account) for account in findings.accounts],
        "estimates": [
            {name: value for name, value in vars(row).items() if value is not None or name in _ALWAYS}
            for row in findings.estimates
        ],
    }
    return ("{\n" + ",\n".join(_member(key, value) for key, value in document.items()) + "\n}\n").encode()


def _member(key: str, value: object) -> str:
    """A list of rows gets a line for each, so that two files compare well line by line."""
    if isinstance(value, list) and value:
        return f' "{key}": [\n  ' + ",\n  ".join(map(_strict, value)) + "\n ]"
    return f' "{key}": {_strict(value)}'


def _strict(value: object) -> str:
    return json.dumps(value, allow_nan=False)


def estimates_csv(results: Results) -> bytes:
    return csv_bytes(tuple(Estimate.__dataclass_fields__), map(flat_row, results.estimates))


def flat_row(row: Estimate) -> Iterable[object]:
    """A row's cells for a spreadsheet, with `given` as 'name=value;name=value'."""
    return (vars(row) | {"given": ";".join(f"{name}={value}" for name, value in row.given.items())}).values()


def csv_bytes(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in (header, *rows))
    return text.getvalue().encode("utf-8")


def _inert(cell: object) -> object:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
