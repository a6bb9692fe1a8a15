"""Record a plan's meaning with a date, and compare the plan with that record."""

import itertools
import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sap_pipeline.commands.lock.additions import with_additions_apart
from sap_pipeline.commands.lock.meaning import changes, fingerprint, meaning_of
from sap_pipeline.commands.lock.order import Order, order_of, order_written, reorderings
from sap_pipeline.commands.lock.scoring_tables import edited_tables, scoring_tables
from sap_pipeline.errors import PlanError, Problem, SapError
from sap_pipeline.plan.model import Plan
from sap_pipeline.results.prespecification import Locking, LockStatus

FORMAT = 1
_RESTORE = "Restore it from your version control or from the copy that you deposited."


def lock_file(plan: Plan) -> Path:
    return plan.locate(f"{plan.name}.lock.json")


def lock_status(plan: Plan) -> LockStatus:
    meaning, entries = meaning_of(plan), _read(lock_file(plan))
    if not entries:
        return LockStatus("unlocked", fingerprint(meaning))
    locks = [Locking(entries[0]["date"], entries[0]["meaning_sha256"])]
    for earlier, entry in itertools.pairwise(entries):
        amended = tuple(changes(earlier["meaning"], entry["meaning"], plan))
        amended += tuple(reorderings(_order(earlier), _order(entry), amended))
        amended += tuple(edited_tables(earlier.get("tables", {}), entry.get("tables", {})))
        locks.append(Locking(entry["date"], entry["meaning_sha256"], entry["reason"], amended))
    locked = entries[-1]["meaning"]
    deviations = tuple(changes(locked, meaning, plan))
    order = order_of(with_additions_apart(plan, _batches(entries)))
    deviations += tuple(reorderings(_order(entries[-1]), order, deviations))
    deviations += tuple(edited_tables(entries[-1].get("tables", {}), scoring_tables(plan)))
    post_hoc = tuple(name for name in plan.analyses if name not in locked.get("analyses", {}))
    return LockStatus(
        "changed" if deviations else "unchanged", fingerprint(meaning), tuple(locks), deviations, post_hoc
    )


def as_locked(plan: Plan) -> Plan:
    """The plan to run, in which no analysis moves the numbers of one that was locked before it."""
    entries = _read(lock_file(plan))
    return with_additions_apart(plan, _batches(entries)) if entries else plan


def _batches(entries: list[dict[str, Any]]) -> list[list[str]]:
    """The analyses that each entry added. Up to the last entry without an order, all analyses shared imputations."""
    start = max((index for index, entry in enumerate(entries) if "order" not in entry), default=0)
    batches: list[list[str]] = []
    for entry in entries[start:]:
        names = entry["meaning"].get("analyses", ())
        if added := [name for name in names if not any(name in batch for batch in batches)]:
            batches.append(added)
    return batches


def _order(entry: dict[str, Any]) -> Order:
    return entry["order"] if "order" in entry else order_written(entry["meaning"])


def lock(plan: Plan, reason: str | None) -> bool:
    """Lock the plan, or with a reason add an amendment. False if its lock already says the same."""
    path, standing = lock_file(plan), lock_status(plan)
    if standing.status == "unchanged":
        return False
    if standing.status == "unlocked" and reason is not None:
        raise SapError(Problem(str(path), "There is no lock to amend.", "Leave out --amend, or restore the lock."))
    if standing.status == "changed" and not (reason or "").strip():
        message = "\n    - ".join([str(standing), *map(str, standing.deviations)])
        fix = 'Leave the lock, and reports list these as deviations. Or record an amendment: add --amend "the reason".'
        raise SapError(Problem(str(path), message, fix))
    entries, meaning = _read(path), meaning_of(plan)
    entry: dict[str, Any] = {
        "date": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "reason": reason,
        "meaning_sha256": fingerprint(meaning),
        "meaning": meaning,
    }
    seal, order = _seal(entry, entries), order_of(with_additions_apart(plan, _batches(entries)))
    # These have seals of their own, so that a release that does not know them can still check the rest.
    entry |= {"seal": seal, "order": order, "order_seal": fingerprint([seal, order])}
    if tables := scoring_tables(plan):
        entry |= {"tables": tables, "tables_seal": fingerprint([seal, tables])}
    entries.append(entry)
    text = json.dumps({"format": FORMAT, "plan": plan.source.path.name, "locks": entries}, indent=1)
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_text(text + "\n", encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        raise SapError(Problem(str(path), f"Cannot write the lock: {error.strerror}.", "Check the folder.")) from None
    return True


def _seal(entry: dict[str, Any], earlier: list[dict[str, Any]]) -> str:
    """Covers the entry and those before it, so that an edited date or a dropped entry shows. It is no signature."""
    return fingerprint([entry["date"], entry["reason"], entry["meaning_sha256"], [other["seal"] for other in earlier]])


def _read(path: Path) -> list[dict[str, Any]]:
    if not path.exists():
        return []
    try:
        document = json.loads(path.read_bytes())
        if document["format"] != FORMAT:
            message = f"This lock has format {document['format']}, and this version reads format {FORMAT}."
            raise PlanError(Problem(str(path), message, "Upgrade sap."))
        entries: list[dict[str, Any]] = document["locks"]
        intact = bool(entries) and all(
            isinstance(entry["meaning"], dict)
            and isinstance(entry["date"], str)
            and entry["meaning_sha256"] == fingerprint(entry["meaning"])
            and entry["seal"] == _seal(entry, entries[:index])
            and all(
                entry.get(f"{key}_seal") == (fingerprint([entry["seal"], entry[key]]) if key in entry else None)
                for key in ("order", "tables")
            )
            for index, entry in enumerate(entries)
        )
    except OSError as error:
        raise PlanError(Problem(str(path), f"Cannot read the lock: {error.strerror}.", _RESTORE)) from None
    except (ValueError, LookupError, TypeError, RecursionError):
        raise PlanError(Problem(str(path), "This is not a lock, or it is damaged.", _RESTORE)) from None
    if not intact:
        raise PlanError(Problem(str(path), "The lock was edited: it does not match its own hashes.", _RESTORE))
    return entries
