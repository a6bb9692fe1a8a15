"""A tipping point against its analysis."""

from sap_pipeline.errors import listed, suggest
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.tipping import TippingPoint
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.model import Plan


def check_tipping_point(settings: TippingPoint, analysis: Analysis, refs: Checker[Plan]) -> None:
    plan = refs.plan
    refs.at("arm").arm(settings.arm)
    needed = (
        {settings.arm} if analysis.contrasts and not settings.control_deltas else {settings.arm, plan.design.control}
    )
    if analysis.arms and not needed <= set(analysis.arms):
        refs.at("arm").fail("The analysis leaves out this arm or control.", "Check its 'arms'.")
    if settings.control_deltas and settings.arm == plan.design.control:
        refs.at("control_deltas").fail("'deltas' already shifts control.", "Name a treated 'arm'.")
    estimand = plan.estimands.get(analysis.estimand or "")
    if settings.after and settings.after not in (estimand.events if estimand else ()):
        fix = "List it in the estimand; 'treatment_policy' leaves the data as they are."
        refs.at("after").fail(f"'{settings.after}' is not an event of this analysis's estimand.", fix)
    if analysis.imputation is None:
        refs.fail("There are no imputed values to shift.", "Give the analysis an 'imputation'.")
    if plan.single_imputation_of(analysis):
        refs.fail("A tipping point cannot be combined with a single imputation.", "Impute by 'method: chained'.")
        return
    for outcome in analysis.subjects:
        if outcome is None or (outcome in plan.outcomes and not analysis.comparisons(plan, outcome)):
            refs.fail("This analysis has no comparison of an outcome to repeat.", "Remove 'tipping_point'.")
        elif outcome in plan.outcomes and analysis.imputation in plan.imputations:
            _check_outcome(settings, refs, analysis, outcome)


def _check_outcome(settings: TippingPoint, refs: Checker[Plan], analysis: Analysis, outcome: str) -> None:
    plan = refs.plan
    later = [visit for visit in analysis.reported_visits(plan, outcome) if visit in plan.design.follow_up]
    if settings.visit is not None and settings.visit not in (*later, *analysis.averages):
        refs.at("visit").fail(f"This analysis has no result at '{settings.visit}'.", suggest(settings.visit, later))
    shifted = plan.shifted_outcomes(analysis, outcome)
    if not shifted:
        fix = "List it under the imputation's 'outcomes', or make its input an outcome."
        refs.fail(f"'{outcome}' is computed from columns, so there is no imputed outcome to shift.", fix)
    elif len(shifted) > 1 or settings.shifted_outcome not in (None, *shifted):
        refs.at("shifted_outcome").fail(
            f"'{outcome}' rests on {listed(shifted)}.", "Name one of them as 'shifted_outcome'."
        )
    else:
        kind, deltas = plan.outcomes[shifted[0]].kind, (*settings.deltas, *settings.control_deltas)
        if kind.delta == "share" and max(map(abs, deltas)) > 1:
            refs.at("deltas").fail("For a binary outcome a delta is a share.", "Give deltas from -1 to 1.")
        linear = analysis.linear or shifted[0] != outcome
        if kind.delta is None or (kind.delta == "steps" and not linear and any(d % 1 for d in deltas)):
            fix = "Remove 'tipping_point'." if kind.delta is None else "Give whole numbers."
            refs.at("deltas").fail(f"These deltas would give '{shifted[0]}' impossible {kind.name} values.", fix)
