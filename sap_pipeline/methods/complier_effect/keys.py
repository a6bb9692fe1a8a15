"""The plan keys of `complier_effect`."""

from typing import ClassVar, Literal

from sap_pipeline.plan.analyses.common import Regression
from sap_pipeline.plan.analyses.models.standard_errors import LeastSquaresErrors, check_least_squares_errors
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.language.expressions import Expression, ExpressionText
from sap_pipeline.plan.language.formulas import Factor
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.plan.study import Study


class ComplierEffect(Regression):
    """The complier average causal effect at each visit, by two-stage least squares with arm as the instrument."""

    linear: ClassVar[bool] = True
    simulable: ClassVar[bool] = False
    weighs_arms: ClassVar[bool] = False  # each arm's effect is in its own compliers, so no two are comparable

    method: Literal["complier_effect"]
    received: ExpressionText
    """Who received the treatment under test, as in `sessions >= 6`. In control, it marks those who crossed over."""
    standard_errors: LeastSquaresErrors = "model"
    """Classical, robust to unequal variances (`hc0` to `hc3`), or by `design.cluster` with its own df (`cr2`)."""

    @property
    def visits_apart(self) -> bool:
        return True

    @property
    def receipt(self) -> Expression:
        return self.received

    @property
    def clustered(self) -> bool:
        return self.standard_errors == "cr2"

    @property
    def approximation(self) -> None:
        return None

    def measures_change(self, plan: Study, outcome: str | None) -> bool:
        return False

    def response_visits(self, plan: Study, outcome: str) -> tuple[str, ...]:
        return tuple(visit for visit in super().response_visits(plan, outcome) if visit not in plan.design.baseline)

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        assert outcome is not None
        return ("complier_risk_difference" if plan.outcomes[outcome].kind is BINARY else "complier_difference",)

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        refs.at("received").expression(self.received)
        check_least_squares_errors(self.standard_errors, refs)
        where, design = refs.at("fixed"), refs.plan.design
        if {"visit", "time"} & set(self.fixed.variables):
            where.fail("'complier_effect' fits each visit apart, so 'visit' and 'time' do not vary.", "Remove them.")
        if [term for term in self.fixed.terms if Factor("arm") in term] != [{Factor("arm")}]:
            fix = "Write 'arm + ...'. For an effect in each category, use 'subgroups'."
            where.fail("Arm is the instrument, so it needs a term by itself, and no interaction.", fix)
        for name in set(self.received.names) & {*self.fixed.covariates, *self.subgroups, *self.outcome} - {design.arm}:
            message = f"'{name}' tells who received the treatment, so it cannot also be in the model."
            refs.at("received").fail(message, "Adjust only for what was known at randomisation.")
        if self.lacks_comparison(design):
            refs.at("arms").fail("A complier effect compares an arm with control.", "List both, or remove 'arms'.")
