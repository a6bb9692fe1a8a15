"""The plan keys of `weighted_gee`."""

from typing import ClassVar, Literal

from sap_pipeline.plan.analyses.models.estimating_equations import EstimatingEquations
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.language.formulas import ROLES, FormulaText
from sap_pipeline.plan.outcomes.types import BINARY, CONTINUOUS
from sap_pipeline.plan.quantities import differences, ratios
from sap_pipeline.plan.study import Study

PREVIOUS = "previous"


class WeightedGee(EstimatingEquations):
    """Estimating equations in which each value is weighted by the inverse of its chance of being observed."""

    offsets_exposure: ClassVar[bool] = True

    method: Literal["weighted_gee"]
    dropout: FormulaText
    """The terms of a logistic model for staying until each visit. `previous` is the outcome's last earlier value."""

    @property
    def covariates(self) -> tuple[str, ...]:
        own = (name for name in self.dropout.covariates if name != PREVIOUS)
        return tuple(dict.fromkeys((*super().covariates, *own)))

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        assert outcome is not None
        kind, change = plan.outcomes[outcome].kind, self.measures_change(plan, outcome)
        if kind is not CONTINUOUS:
            return ratios(change, odds=kind is BINARY)
        return differences(change, plan.has_baseline(outcome))

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        where, design = refs.at("dropout"), refs.plan.design
        for name in self.dropout.variables:
            if name in self.outcome:
                where.fail(f"'{name}' is not seen at the visit of dropout.", f"Write '{PREVIOUS}' for its last value.")
            elif name not in ROLES and name in (design.arm, design.visit):
                where.fail(f"'{name}' is a column of the design.", "Write 'arm' or 'visit' in a formula.")
            elif name not in (*ROLES, PREVIOUS):
                where.variable(name)
        for name in (name for name in self.outcome if name in refs.plan.outcomes):
            if "baseline" in self.dropout.variables:
                where.baseline(name)
            if self.standardise_by and refs.plan.outcomes[name].kind is not CONTINUOUS:
                refs.at("standardise_by").fail("Ratios have no standardised form.", "Remove 'standardise_by'.")
            elif self.standardise_by:
                refs.at("standardise_by").baseline(name)
        if self.clustered:
            refs.at("clustered_by").cluster()
        if self.imputation:
            refs.at("imputation").fail("The weights stand in for the missing values.", "Remove 'imputation'.")
