"""Run a plan again, and compare its numbers with stored ones."""

import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from sap_pipeline.commands.lock.meaning import fingerprint, meaning_of
from sap_pipeline.commands.run import run_plan
from sap_pipeline.commands.stored import Stored, default_folder, read_stored
from sap_pipeline.errors import Problem, SapError, counted
from sap_pipeline.plan.model import Plan
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.results import Results
from sap_pipeline.runtime.workers import Workers

_WORDS = ("analysis", "outcome", "quantity", "arm", "visit", "given", "interval", "note")
_COMPARED = tuple(name for name in Estimate.__dataclass_fields__ if name not in _WORDS)
_SHARES = ("p", "p_adjusted", "fmi")
_SMALLEST_SCALE = 1e-6  # so that rounding error about zero is no difference


@dataclass(frozen=True)
class Comparison:
    rows: int  # that both have
    moved: list[str]
    lost: list[str]  # rows and analyses that only the stored results have
    new: list[str]
    causes: dict[str, str]  # plan, data and versions, each in words
    upgraded: bool  # the same plan under another release, which may write more rows

    @property
    def agrees(self) -> bool:
        return not (self.moved or self.lost or (self.new and not self.upgraded))

    def lines(self, tolerance: float) -> list[str]:
        counts = (
            f"{counted(len(self.moved), 'number')} moved, {counted(len(self.lost), 'row')} lost and {len(self.new)} new"
        )
        verdict = f"Verified: {counted(self.rows, 'row')} agree" if self.agrees else f"The results differ: {counts}"
        return [
            *(f"Moved: {text}" for text in self.moved),
            *(f"Lost: {text}" for text in self.lost),
            *(f"New: {text}" for text in self.new),
            *(f"{subject}: {text}" for subject, text in self.causes.items()),
            f"{verdict}, at a tolerance of {tolerance:g}.",
        ]


def verify(plan: Plan, against: Path | None, tolerance: float, workers: Workers) -> Comparison:
    """`against` is a results file, or the folder that holds it; by default, the folder that a run writes to."""
    against = against or default_folder(plan) / "results.json"
    path = against / "results.json" if against.is_dir() else against
    stored = read_stored(path)
    if stored.kind == "dummy":
        raise SapError(Problem(str(path), "These results are from dummy data.", "Name the results of a real run."))
    names = {row.analysis for row in stored.estimates}
    if names and names <= set(plan.power) and not stored.data_sha256:
        from sap_pipeline.commands.power.run import run_power

        with tempfile.TemporaryDirectory() as scratch:
            return compare(stored, plan, run_power(plan, Path(scratch), workers), tolerance)
    return compare(stored, plan, run_plan(plan, workers, blind=stored.kind == "blind"), tolerance)


def compare(stored: Stored, plan: Plan, results: Results, tolerance: float) -> Comparison:
    now, then = ({row.key: row for row in rows} for rows in (results.estimates, stored.estimates))
    moved = [text for row in stored.estimates if row.key in now for text in _moved(row, now[row.key], tolerance)]
    failed = {(record.analysis, record.outcome) for record in results.failures}
    lost = [f"{', '.join(filter(None, about))} now fails" for about in sorted(failed - stored.failed, key=str)]
    lost += [_name(row) for key, row in then.items() if key not in now]
    provenance = results.provenance
    same_file = stored.plan_sha256 == provenance.plan_sha256
    same_plan = same_file or stored.meaning_sha256 == fingerprint(meaning_of(plan))
    plan_words = "the same" if same_file else "the same meaning, written differently" if same_plan else "differs"
    data_words = _differences(stored.data_sha256, provenance.data_sha256, detail=False)
    causes = {
        "Plan": plan_words if stored.plan_sha256 else "not recorded",
        "Data": "not recorded in a blind run" if stored.kind == "blind" else data_words,
        "Versions": _differences(stored.versions, provenance.versions, detail=True),
    }
    released = stored.versions.get("sap-pipeline") not in (None, provenance.versions["sap-pipeline"])
    if released and (moved or lost):
        causes["Corrections"] = (
            f"sap has corrected some wrong results since version {stored.versions['sap-pipeline']}, which may be the "
            "cause. docs/upgrading.md lists them, with the plans that each affects."
        )
    new = [_name(row) for key, row in now.items() if key not in then]
    return Comparison(len(now.keys() & then.keys()), moved, lost, new, causes, same_plan and released)


def _differences(before: Mapping[str, str], after: Mapping[str, str], detail: bool) -> str:
    if after and not before:
        return "not recorded"
    names = [name for name in {**before, **after} if before.get(name) != after.get(name)]
    if detail:
        names = [f"{name} {before.get(name, 'absent')}, now {after.get(name, 'absent')}" for name in names]
    return f"differ ({'; '.join(names)})" if names else "the same"


def _moved(before: Estimate, after: Estimate, tolerance: float) -> Iterator[str]:
    for field in _COMPARED:
        old, new = getattr(before, field), getattr(after, field)
        if old == new:
            continue
        if isinstance(old, int | float) and isinstance(new, int | float) and field != "met":
            # An estimate near zero is judged against its standard error, and a probability against 1.
            error = (after.se or 0) if field in ("estimate", "lower", "upper", "mcse") else 0
            scale = 1 if field in _SHARES else max(abs(old), abs(new), error, _SMALLEST_SCALE)
            if abs(old - new) <= tolerance * scale:
                continue
        yield f"{_name(before)}: {field} was {_shown(old)}, now {_shown(new)}"


def _shown(value: object) -> str:
    return "empty" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _name(row: Estimate) -> str:
    names = (row.analysis, row.outcome, row.quantity, row.arm, row.visit, *(f"{k}={v}" for k, v in row.given.items()))
    return ", ".join(str(name) for name in names if name)
