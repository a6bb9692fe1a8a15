"""The rules that need the whole plan. Each section has checked itself against those before it."""

from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.rules.bootstrap import check_bootstrap
from sap_pipeline.plan.rules.comparisons import check_comparisons
from sap_pipeline.plan.rules.design import check_design
from sap_pipeline.plan.rules.multiplicity import check_family
from sap_pipeline.plan.rules.records import check_records
from sap_pipeline.plan.rules.sensitivity import check_sensitivity_of
from sap_pipeline.plan.rules.tipping import check_tipping_point


def check_across_sections(refs: Checker[Plan]) -> None:
    plan = refs.plan
    check_design(plan.design, refs.at("design"))
    check_records(refs)
    for name, imputation in plan.imputations.items():
        users = {user: spec.needs(plan) for user, spec in plan.users_of(name).items()}
        imputation.check_use(refs.at("imputations", name), users)
    for name, spec in plan.analyses.items():
        check_comparisons(spec, refs.at("analyses", name))
        if spec.bootstrap:
            check_bootstrap(spec.bootstrap, spec, refs.at("analyses", name, "bootstrap"))
        if spec.sensitivity_of:
            check_sensitivity_of(spec, refs.at("analyses", name, "sensitivity_of"))
        if spec.tipping_point:
            check_tipping_point(spec.tipping_point, spec, refs.at("analyses", name, "tipping_point"))
    for name, family in plan.multiplicity.items():
        check_family(family, refs.at("multiplicity", name))
