"""Run a plan from Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from sap_pipeline.commands.run import run_plan
from sap_pipeline.errors import Problem, SapError
from sap_pipeline.loader import load_plan
from sap_pipeline.plan.model import Plan
from sap_pipeline.results.output import formats_of
from sap_pipeline.results.results import Results
from sap_pipeline.runtime.workers import Workers

if TYPE_CHECKING:
    import pandas as pd


def run(
    plan: Plan | str | Path,
    *,
    data: Mapping[str, "pd.DataFrame"] | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    blind: bool = False,
    pdf: bool = False,
    docx: bool = False,
) -> Results:
    """Run a plan. `data` replaces tables' files by name; with `out`, the report is written to that folder.

    `pdf` and `docx` add report.pdf and report.docx to it.

    Raises `PlanError` or `DataError` for wrong input. An analysis that fails raises nothing: see `Results.failures`.
    """
    formats = formats_of(pdf=pdf, docx=docx)
    if formats and out is None:
        raise SapError(Problem(formats[0], "There is no folder to write this file to.", "Give 'out' as well."))
    plan = plan if isinstance(plan, Plan) else load_plan(plan)
    folder = None if out is None else Path(out)
    return run_plan(plan, Workers(jobs), frames=data, out=folder, blind=blind, formats=formats)
