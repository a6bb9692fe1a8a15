"""What must hold of any plan that loads, by itself."""

import re
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.calibration.generated.case import Case
from benchmarks.calibration.generated.comparison import rows_of
from sap_pipeline.commands.document import before_any_data
from sap_pipeline.commands.simulate.plan import dummy_plan
from sap_pipeline.pipeline import analyse_trial, load_trial
from sap_pipeline.presentation.blocks import Paragraph, Section, Table, walk
from sap_pipeline.report.document import sections
from sap_pipeline.report.registration.document import plan_sections
from sap_pipeline.report.registration.free_text import FreeText
from sap_pipeline.report.writers.render import report_files
from sap_pipeline.runtime.workers import Workers

_HOLE = re.compile(r"\b(nan|inf)\b|\w None\b|\(assessment\)|\(row\)")


def coherent_rows(case: Case) -> Iterator[str]:
    """It gives rows or says why not. Each row is there once, with its estimate inside its limits."""
    rows = rows_of(case.results)
    if not rows and not case.results.failures:
        yield "it gives neither rows nor a reason"
    yield from (f"{key} is repeated" for key, n in Counter((row.key, row.tested) for row in rows).items() if n > 1)
    for row in rows:
        ordered = [value for value in (row.lower, row.estimate, row.upper) if value is not None]
        if row.interval is None and ordered != sorted(ordered):
            yield f"{row.key} lies outside its limits"
        if row.p is not None and not 0 <= row.p <= (row.p_adjusted or row.p) + 1e-9 <= 1 + 2e-9:
            yield f"{row.key} has p {row.p}, adjusted to {row.p_adjusted}"


def reportable(case: Case, draw: bool = False) -> Iterator[str]:
    """Its report and its plan as prose can be built, with no hole in their text."""
    workers = Workers(jobs=1)
    results = analyse_trial(*load_trial(case.plan, case.frames, workers), workers)
    for document in (sections(results), plan_sections(before_any_data(case.plan), FreeText())):
        yield from (f"it prints {text!r}" for text in _texts(document) if _HOLE.search(text))
    if draw:
        report_files(results, workers)


def runs_on_dummy_data(case: Case) -> Iterator[str]:
    """`sap simulate` can make data for it, on which no analysis fails that runs on real ones."""
    workers = Workers(jobs=1)
    with tempfile.TemporaryDirectory() as folder:
        results = analyse_trial(*load_trial(dummy_plan(case.plan, 120, Path(folder)), None, workers), workers)
    yield from (f"it fails on dummy data: {each.failure}" for each in results.failures if not case.results.failures)


def _texts(document: Sequence[Section]) -> Iterator[str]:
    for block in walk(document):
        if isinstance(block, Paragraph):
            yield block.text
        elif isinstance(block, Table):
            yield from (block.caption, *block.header, *(cell for row in block.rows for cell in row))
