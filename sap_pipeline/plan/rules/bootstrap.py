"""A bootstrap against its analysis."""

from sap_pipeline.errors import suggest
from sap_pipeline.plan.analyses.bootstrap import Bootstrap
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.imputations.multiple import Supplied
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.quantities import with_within_arms


def check_bootstrap(settings: Bootstrap, spec: Analysis, refs: Checker[Plan]) -> None:
    plan = refs.plan
    if settings.resample == "clusters":
        refs.at("resample").cluster()
    if settings.reimpute and plan.single_imputation_of(spec):
        refs.at("reimpute").fail("A single imputation has no draws to repeat.", "Remove 'reimpute'.")
    elif settings.reimpute and (not spec.imputation or isinstance(plan.imputations.get(spec.imputation), Supplied)):
        refs.at("reimpute").fail("This analysis has no imputation that can be run again.", "Remove 'reimpute'.")
    elif spec.arms and plan.imputations_per_sample(spec):
        message = "A sample of some arms cannot repeat an imputation that was made from all of them."
        refs.fail(message, "Choose the arms by a population, in place of 'arms'.")
    for outcome in spec.subjects:
        if outcome is not None and outcome not in plan.outcomes:
            continue
        offered = spec.resampled_quantities or with_within_arms(spec.comparisons(plan, outcome))
        if not offered:
            about = f" for '{outcome}'" if outcome else ""
            refs.fail(f"This analysis gives nothing to resample{about}.", "Remove 'bootstrap'.")
            return
        for quantity in settings.quantities:
            if quantity not in offered:
                message = f"This analysis has no '{quantity}' to resample."
                refs.at("quantities").fail(message, suggest(quantity, offered))
                return
