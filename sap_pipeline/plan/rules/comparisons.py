"""An analysis's named contrasts and averages, and the hypotheses that they carry."""

import math

from sap_pipeline.errors import listed, suggest
from sap_pipeline.plan.analyses.common import Analysis, Regression
from sap_pipeline.plan.analyses.contrasts import Contrast, factorial_effects, named_contrasts
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.model import Plan


def check_comparisons(spec: Analysis, refs: Checker[Plan]) -> None:
    if spec.contrasts and not (spec.weighs_arms or spec.pairs_arms):
        refs.at("contrasts").fail(f"'{spec.method}' takes no named contrasts.", "Remove 'contrasts'.")
    elif spec.contrasts and any("arm" not in formula.variables for formula in spec.formulas[:1]):
        refs.at("contrasts").fail("The formula has no 'arm', so the arms cannot be compared.", "Add 'arm' to 'fixed'.")
    else:
        for contrast in named_contrasts(spec.contrasts):
            _check_contrast(contrast, spec, refs.at("contrasts", contrast.name))
    if spec.averages and (spec.visits_apart or not isinstance(spec, Regression)):
        message = f"'{spec.method}' does not fit the visits together, so an average of them has no standard error."
        refs.at("averages").fail(message, "Use a model of all visits, such as 'linear_mixed', or 'summary_measure'.")
    else:
        for name, visits in spec.averages.items():
            _check_average(name, visits, spec, refs.at("averages", name))
    for index, hypothesis in enumerate(spec.hypothesis):
        where = refs.at("hypothesis", index) if len(spec.hypothesis) > 1 else refs.at("hypothesis")
        for name in hypothesis.contrast:
            _check_tested(name, spec, where.at("contrast"))


def _check_contrast(contrast: Contrast, spec: Analysis, refs: Checker[Plan]) -> None:
    design, weights = refs.plan.design, contrast.weights.values()
    named_arms = (design.control, *design.arms, *(arm for each in spec.contrasts.values() for arm in each))
    if contrast.name in (*named_arms, *design.visits, *(effect.name for effect in factorial_effects(design))):
        refs.fail(
            f"'{contrast.name}' is already an arm, a visit or a factor's effect.", "Give the contrast another name."
        )
    for arm in spec.contrasts[contrast.name]:
        refs.at(arm).arm(arm)
    if left_out := [arm for arm in contrast.weights if spec.arms and arm not in spec.arms]:
        refs.fail(f"The analysis leaves out {listed(left_out)}.", "Check its 'arms'.")
    if not weights or abs(math.fsum(weights)) > 1e-9 * max(map(abs, weights)):
        message = f"The weights add up to {math.fsum(weights):g}, not 0." if weights else "This compares no arms."
        refs.fail(message, "Write as in {high: 1/2, low: 1/2, control: -1}.")
    elif not spec.weighs_arms and not contrast.is_pair:
        refs.fail(f"'{spec.method}' compares one arm with another.", "Give the weights 1 and -1, or use a model.")


def _check_average(name: str, visits: tuple[str, ...], spec: Analysis, refs: Checker[Plan]) -> None:
    plan = refs.plan
    if name in (*plan.design.visits, *plan.design.arms, plan.design.control, *spec.contrasts):
        refs.fail(f"'{name}' is already a visit, an arm or a contrast.", "Give the average another name.")
    if len(visits) < 2:
        refs.fail("An average needs two visits or more.", "List them, as in [week8, week16].")
    for outcome in (each for each in spec.subjects if each in plan.outcomes):
        later = [visit for visit in spec.reported_visits(plan, outcome) if visit in plan.design.follow_up]
        for visit in (each for each in visits if each not in later):
            fix = (
                "Add it to 'at' and 'visits'."
                if visit in plan.follow_up_visits(str(outcome))
                else suggest(visit, later)
            )
            refs.fail(f"'{visit}' is not among this analysis's results for '{outcome}' after baseline.", fix)


def _check_tested(name: str, spec: Analysis, refs: Checker[Plan]) -> None:
    design = refs.plan.design
    if name == design.control:
        refs.fail("Control is what the other arms are compared with.", "Name another arm, or a contrast.")
    elif arms := spec.arms or design.arms:
        if name not in (made := [each.name for each in spec.arm_contrasts(design, arms)]):
            refs.fail(f"This analysis has no comparison '{name}'.", suggest(name, made))
    elif name not in spec.contrasts:
        refs.arm(name)
