"""The rules that need the whole plan. Each section has checked itself against those before it."""

from sap_pipeline.plan.analyses.multiplicity import Family
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.rules.bootstrap import check_bootstrap
from sap_pipeline.plan.rules.design import check_design
from sap_pipeline.plan.rules.sensitivity import check_sensitivity_of
from sap_pipeline.plan.rules.tipping import check_tipping_point


def check_across_sections(refs: Checker[Plan]) -> None:
    plan = refs.plan
    check_design(plan.design, refs.at("design"))
    for name, imputation in plan.imputations.items():
        users = {user: spec.needs(plan) for user, spec in plan.users_of(name).items()}
        imputation.check_use(refs.at("imputations", name), users)
    for name, spec in plan.analyses.items():
        if spec.bootstrap:
            check_bootstrap(spec.bootstrap, spec, refs.at("analyses", name, "bootstrap"))
        if spec.sensitivity_of:
            check_sensitivity_of(spec, refs.at("analyses", name, "sensitivity_of"))
        if spec.tipping_point:
            check_tipping_point(spec.tipping_point, spec, refs.at("analyses", name, "tipping_point"))
    for name, family in plan.multiplicity.items():
        check_family(family, refs.at("multiplicity", name))


def check_family(family: Family, refs: Checker[Plan]) -> None:
    levels = set()
    for name in family.analyses:
        analysis = refs.at("analyses").entry("analyses", name)
        if analysis is not None and not analysis.hypothesis:
            refs.at("analyses").fail(f"'{name}' states no hypothesis.", "Give that analysis a 'hypothesis'.")
        elif analysis is not None:
            levels.add(analysis.hypothesis[0].significance)
        if sum(name in other.analyses for other in refs.plan.multiplicity.values()) > 1:
            refs.at("analyses").fail(f"'{name}' is in two families.", "List it in one.")
    if family.method == "holm" and len(levels) > 1:
        refs.at("analyses").fail("Holm's procedure shares one alpha.", "Give these hypotheses the same 'alpha'.")
