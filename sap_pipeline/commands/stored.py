"""Where results are kept, and reading them back."""

import gzip
import json
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from sap_pipeline.errors import Problem, SapError
from sap_pipeline.plan.model import Plan
from sap_pipeline.results.estimates import Estimate

Kind = Literal["real", "blind", "dummy"]
MARKS: dict[Kind, str] = {"blind": "BLIND: arms allocated at random", "dummy": "DUMMY: made-up data"}
_LARGEST = 500_000_000  # bytes, unpacked
_IDENTITY = ("analysis", "outcome", "quantity", "arm", "visit", "given")


@dataclass(frozen=True)
class Stored:
    kind: Kind
    estimates: tuple[Estimate, ...]
    failed: frozenset[tuple[str, str | None]]  # analysis and outcome
    plan_sha256: str | None
    meaning_sha256: str | None
    data_sha256: dict[str, str]
    versions: dict[str, str]


def default_folder(plan: Plan, kind: Kind = "real") -> Path:
    return Path("reports", plan.name if kind == "real" else f"{plan.name}-{kind}")


def read_stored(path: Path) -> Stored:
    """A results.json, which may be compressed with gzip. Fields that this version does not know are passed over."""
    fix = "Run the plan first, or name its results.json with --against."
    try:
        with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as file:
            document = json.loads(file.read(_LARGEST))
        if document["format"] != 1:
            message = f"These results have format {document['format']}, and this version reads format 1."
            raise SapError(Problem(str(path), message, "Upgrade sap."))
        provenance = document.get("provenance", {})
        return Stored(
            next((kind for kind, mark in MARKS.items() if mark in document.get("marks", ())), "real"),
            tuple(map(_estimate, document["estimates"])),
            frozenset((r["analysis"], r["outcome"]) for r in document.get("analyses", ()) if r["failure"]),
            provenance.get("plan_sha256"),
            document.get("prespecification", {}).get("meaning_sha256"),
            dict(provenance.get("data_sha256", {})),
            dict(provenance.get("versions", {})),
        )
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, EOFError, zlib.error, gzip.BadGzipFile):
        raise SapError(Problem(str(path), "This is not a results file, or it is damaged.", fix)) from None
    except OSError as error:
        raise SapError(Problem(str(path), f"Cannot read the stored results: {error.strerror}.", fix)) from None


def _estimate(row: dict[str, Any]) -> Estimate:
    known = {name: value for name, value in row.items() if name in Estimate.__dataclass_fields__}
    estimate = Estimate(**known | {name: row[name] for name in _IDENTITY})
    hash(estimate.key)  # a TypeError for a row whose names are not plain values
    return estimate


def guard_folder(folder: Path, kind: Kind) -> None:
    """A blind or dummy report never replaces one of another kind, or lies among its files."""
    if kind == "real" or not any((folder / name).exists() for name in ("results.json", "report.html", "report.md")):
        return
    try:
        found = read_stored(folder / "results.json").kind
    except SapError:
        found = "real"
    if found != kind:
        message = f"This folder holds a report that is not a {kind} one."
        raise SapError(Problem(str(folder), message, "Choose another --out."))
