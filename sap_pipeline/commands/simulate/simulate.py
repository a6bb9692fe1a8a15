"""Run a plan on dummy data, so that its whole report can be reviewed before the trial has any."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sap_pipeline.commands.lock.lock import lock_status
from sap_pipeline.commands.simulate.files import FOLDER
from sap_pipeline.commands.simulate.plan import dummy_plan
from sap_pipeline.commands.stored import MARKS, guard_folder
from sap_pipeline.errors import Problem, SapError
from sap_pipeline.pipeline import analyse_trial, load_trial, write
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.tree import rewritten
from sap_pipeline.results.findings import Attachment, Findings, Notice
from sap_pipeline.results.output import Format, check_folder
from sap_pipeline.results.results import Results
from sap_pipeline.runtime.workers import Workers

_WARNING = "This is a dummy report. Its data were made up from the plan alone, and no number in it means anything."


def simulate(plan: Plan, participants: int, out: Path, workers: Workers, formats: Sequence[Format] = ()) -> Results:
    """Write the dummy report, with the dummy data below it. No file of trial data is opened."""
    standing = lock_status(plan)
    guard_folder(out, "dummy")
    check_folder(out, [plan.source.path], formats)
    workers.progress.stage("Make dummy data")
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        dummy = dummy_plan(plan, participants, root)
        results = analyse_trial(*load_trial(dummy, None, workers), workers)
        files = [Attachment(f"{FOLDER}/{path.name}", path.read_bytes()) for path in sorted((root / FOLDER).iterdir())]
    _refuse_real_places(plan, [out / file.name for file in files])

    def relative(text: Any) -> Any:
        return text.replace(f"{root / FOLDER}", FOLDER) if isinstance(text, str) else text

    found = results.findings
    notices = (
        Notice("attention", "simulate", _WARNING),
        *(replace(n, message=relative(n.message)) for n in found.notices),
    )
    results = replace(
        results,
        plan=rewritten(dummy, lambda _, value: relative(value)),
        findings=replace(found, notices=notices, listings=(), attachments=()) + Findings(attachments=tuple(files)),
        provenance=replace(results.provenance, data_sha256={relative(name): digest for name, digest in found.inputs}),
        marks=(MARKS["dummy"],),
    )
    results = replace(results, prespecification=standing)
    write(results, out, workers, formats)
    return results


def _refuse_real_places(plan: Plan, targets: list[Path]) -> None:
    """A later real run must not find dummy data where it looks for the trial's."""
    real = {plan.locate(spec.file).resolve() for spec in plan.files.values()}
    for target in targets:
        if target.resolve() in real:
            raise SapError(Problem(str(target), "The plan expects real data here.", "Choose another --out."))
