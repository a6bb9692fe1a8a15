"""A family of hypotheses against its analyses."""

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.contrasts import factorial_effects
from sap_pipeline.plan.analyses.multiplicity import Family
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.model import Plan


def check_family(family: Family, refs: Checker[Plan]) -> None:
    levels, here = set(), refs.at("analyses")
    for name in family.analyses:
        analysis = here.entry("analyses", name)
        if analysis is not None and not analysis.hypothesis:
            here.fail(f"'{name}' states no hypothesis.", "Give that analysis a 'hypothesis'.")
        elif analysis is not None:
            levels.add(analysis.hypothesis[0].significance)
            if family.method == "fixed_sequence":
                _check_order(name, analysis, here)
            if family.method == "dunnett":
                _check_dunnett(family, analysis, here)
        if sum(name in other.analyses for other in refs.plan.multiplicity.values()) > 1:
            here.fail(f"'{name}' is in two families.", "List it in one.")
    if family.method != "fixed_sequence" and len(levels) > 1:
        here.fail(f"{family.in_words} shares one alpha.", "Give these hypotheses the same 'alpha'.")


def _check_order(name: str, analysis: Analysis, refs: Checker[Plan]) -> None:
    """The order of a mapping's keys is no part of a plan's meaning, so no lock would see it change."""
    factorial = analysis.weighs_arms and factorial_effects(refs.plan.design)
    if (analysis.contrasts or factorial) and not analysis.hypothesis[0].contrast:
        message = f"'{name}' does not say in which order its comparisons are tested."
        refs.fail(message, "List them in its hypothesis, as in 'contrast: [high, low]'.")


def _check_dunnett(family: Family, analysis: Analysis, refs: Checker[Plan]) -> None:
    fix = "Use 'holm', which needs no correlations."
    if len(family.analyses) > 1 or len(analysis.subjects) > 1:
        refs.fail("Dunnett's procedure takes the comparisons of one analysis of one outcome.", fix)
    elif not analysis.weighs_arms:
        refs.fail(f"'{analysis.method}' does not give the correlations that Dunnett's procedure needs.", fix)
    elif analysis.hypothesis[0].type == "equivalence":
        refs.fail("Dunnett's procedure does not test equivalence.", fix)
