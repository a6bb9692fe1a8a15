"""Start other cores on their imports as soon as a plan shows that they will have work. Nothing here needs NumPy."""

from sap_pipeline.plan.model import Plan
from sap_pipeline.runtime.workers import Workers

_DRAWING = ("sap_pipeline.report.document", "sap_pipeline.presentation.canvas.figure")
_MANY_ANALYSES = 8  # of one outcome each; their figures then take longer than a helper takes to start


def give_head_start(plan: Plan, workers: Workers) -> None:
    analyses = plan.analyses.values()
    if plan.imputations or any(spec.bootstrap for spec in analyses):
        workers.expect_work("sap_pipeline.pipeline", *_DRAWING)
    elif sum(len(spec.subjects) for spec in analyses) >= _MANY_ANALYSES:
        workers.expect_work(*_DRAWING)
