"""The review that `sap check` prints, and that a run makes before each analysis."""

from sap_pipeline.errors import AnalysisError
from sap_pipeline.methods.registry import fitting_of
from sap_pipeline.modelling.fit import Task
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.stages.review.claims import undirected_claims
from sap_pipeline.stages.review.clusters import answered_by_cluster, cluster_warnings
from sap_pipeline.stages.review.composites import check_composite_inputs
from sap_pipeline.stages.review.sensitivity import unanswered_claims
from sap_pipeline.stages.review.terms import check_design_matrix, doubtful_terms
from sap_pipeline.stages.review.visits import measurement_warnings
from sap_pipeline.trial.trial import Trial


def review(task: Task[Analysis], trial: Trial) -> Findings:
    """What the analysis will ignore or may misread. Raises `AnalysisError` for what it will refuse.

    `trial` holds the analysis's observed data. No notice gives a number by arm, so blind staff may read them.
    """
    check_design_matrix(task, trial)
    check_composite_inputs(task, trial)
    answered = answered_by_cluster(task, trial)
    warnings = {
        "design": (*(() if answered else cluster_warnings(task, trial)), *measurement_warnings(task, trial)),
        "claim": (*undirected_claims(task), *unanswered_claims(task)),
        "terms": doubtful_terms(task, trial),
    }
    notices = tuple(
        Notice("attention", stage, message, task.name, task.subject)
        for stage, messages in warnings.items()
        for message in messages
    )
    if answered:
        message = f"The analysis ignores the clusters, although they go with the arms. '{answered}' allows for them."
        notices += (Notice("note", "design", message, task.name, task.subject),)
    own = fitting_of(task.spec).review
    return Findings(notices=notices) + (own(task, trial) if own else Findings())


def with_likely_causes(error: AnalysisError, reviewed: Findings) -> AnalysisError:
    """A fit's failure, followed by what the review found wrong with its terms."""
    doubts = [notice.message for notice in reviewed.notices if notice.stage == "terms"]
    return AnalysisError(" ".join([f"{error.message.strip().rstrip('.')}.", *doubts]), error.rows)
