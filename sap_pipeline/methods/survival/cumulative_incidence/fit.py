"""The fit of `cumulative_incidence`."""

from sap_pipeline.errors import listed
from sap_pipeline.methods.survival import curves
from sap_pipeline.methods.survival.cumulative_incidence.keys import DIFFERENCE, CumulativeIncidence
from sap_pipeline.methods.survival.follow_up import follow_up_of
from sap_pipeline.modelling.fit import Analysed, Fit, Key, Task
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.survival.curves import Curve, cumulative_incidence
from sap_pipeline.stats.survival.score_tests import gray
from sap_pipeline.trial.trial import Trial


def fit(task: Task[CumulativeIncidence], trial: Trial) -> Fit:
    follow_up = follow_up_of(task, trial)
    table = curves.table_by_arm(follow_up)
    curve = cumulative_incidence(table, table.events)
    scores = curves.pair_scores(task, follow_up, gray) if task.tests else {}
    return Fit(
        tuple(curves.differences_at_times(task, list(present_arms(trial)), curve, DIFFERENCE)),
        follow_up.counts(),
        {Key("gray_test", name): curves.chi_square(*score) for name, score in scores.items()},
        model={"Estimation": "Aalen-Johansen", "Strata of the test": listed(task.spec.strata) or "none"},
        findings=follow_up.left_out(task) if task.tests else Findings(),
        detail=curve,
    )


def conclude(analysed: Analysed[CumulativeIncidence]) -> Findings:
    """Each arm's incidence of both kinds of event, whose limits are not symmetric, and the figure."""
    task, curve, arms = analysed.task, analysed.draws.first.detail, list(present_arms(analysed.trial))
    assert isinstance(curve, Curve)
    rows = list(curves.rows_at_times(task, arms, curve, "cumulative_incidence"))
    if curve.table.competing.any():
        competing = cumulative_incidence(curve.table, curve.table.competing)
        rows += curves.rows_at_times(task, arms, competing, "competing_incidence")
    warnings = curves.beyond_follow_up(task, arms, curve) + curves.few_events(analysed, arms, curve.table)
    return Findings(tuple(rows)) + curves.figure_of(task, arms, curve) + warnings
