"""Run a plan from Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from sap_pipeline.commands.run import run_plan
from sap_pipeline.loader import load_plan
from sap_pipeline.plan.model import Plan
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
) -> Results:
    """Run a plan. `data` replaces tables' files by name; with `out`, the report is written to that folder.

    Raises `PlanError` or `DataError` for wrong input. An analysis that fails raises nothing: see `Results.failures`.
    """
    plan = plan if isinstance(plan, Plan) else load_plan(plan)
    return run_plan(plan, Workers(jobs), frames=data, out=None if out is None else Path(out), blind=blind)
