"""The plan keys of `proportions`."""

from typing import ClassVar, Literal

from sap_pipeline.plan.analyses.imputations.multiple import RandomImputation, Supplied
from sap_pipeline.plan.analyses.models.risks import RISK_COMPARISONS, RiskAnalysis, RiskInterval
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.language.formulas import ROLES
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.plan.section import Labels
from sap_pipeline.plan.study import Study


class Proportions(RiskAnalysis):
    """Proportions with their difference and ratios, crude or stratified, and tests of the table of counts."""

    outcome_types: ClassVar[tuple[str, ...]] = ("binary", "nominal", "ordinal")
    pairs_arms: ClassVar[bool] = True
    simulable: ClassVar[bool] = True

    method: Literal["proportions"]
    interval: RiskInterval = "wald"
    """The limits, and the test that matches them. The two score methods hold with few events or none."""
    strata: Labels = ()
    """Categories to stratify by, crossed if there are several. Comparisons are then Mantel-Haenszel estimates."""
    subgroups: Labels = ()
    """Categories within which to estimate the comparisons, each with a test that the risk differences are equal."""

    @property
    def risk_interval(self) -> RiskInterval:
        return self.interval

    @property
    def weighs_arms(self) -> bool:  # type: ignore[override]
        """Score limits and Mantel-Haenszel estimates are of one 2 x 2 table, and so of two arms."""
        return self.interval == "wald" and not self.strata

    @property
    def limits_in_words(self) -> str:
        if self.interval == "wald":
            return "Wald limits of Mantel-Haenszel estimates" if self.strata else "unpooled Wald limits"
        name = "Newcombe" if self.interval == "newcombe" else "Miettinen-Nurminen"
        return f"{'stratified ' if self.strata else ''}{name} limits"

    @property
    def visits_apart(self) -> bool:
        return True

    @property
    def covariates(self) -> tuple[str, ...]:
        return (*self.strata, *self.subgroups)

    @property
    def stratified_by(self) -> tuple[str, ...]:
        return self.strata

    @property
    def effect_modifiers(self) -> tuple[str, ...]:
        return self.subgroups

    def response_visits(self, plan: Study, outcome: str) -> tuple[str, ...]:
        changes = plan.outcomes[outcome].reliable_change is not None
        return plan.follow_up_visits(outcome) if changes else plan.visits_of(outcome)

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        return RISK_COMPARISONS if outcome and plan.outcomes[outcome].kind is BINARY else ()

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        design = refs.plan.design
        for key in ("strata", "subgroups"):
            for name in getattr(self, key):
                if name in (*ROLES, design.arm, design.visit, *self.outcome):
                    refs.at(key).fail(f"'{name}' cannot divide the participants here.", "Name a baseline category.")
                else:
                    refs.at(key).variable(name)
        asked = [key for key in ("interval", "strata", "subgroups") if getattr(self, key) not in ("wald", ())]
        for name in self.outcome:
            if asked and name in refs.plan.outcomes and (kind := refs.plan.outcomes[name].kind) is not BINARY:
                message = f"'{asked[0]}' is for binary outcomes, and '{name}' is {kind.name}."
                refs.at(asked[0]).fail(message, "Derive a binary outcome from it, or remove this key.")
        if self.strata and self.subgroups:
            fix = "Use 'method: logistic', with the strata in 'fixed'."
            refs.at("subgroups").fail("'subgroups' cannot be combined with 'strata'.", fix)
        if self.interval != "wald":
            self._check_score_limits(refs.at("interval"))

    def _check_score_limits(self, refs: Checker[Study]) -> None:
        if self.strata and self.interval == "newcombe":
            refs.fail("Newcombe's limits cannot be combined with 'strata'.", "Use 'miettinen_nurminen'.")
        if self.bootstrap:
            refs.fail("Score limits cannot be combined with 'bootstrap', which makes its own.", "Remove one of them.")
        if isinstance(refs.peek("imputations", self.imputation or ""), RandomImputation | Supplied):
            fix = (
                "Remove 'interval': Wald limits are pooled by Rubin's rules, and their claims checked for sparse cells."
            )
            refs.fail("Score limits cannot be pooled over a multiple 'imputation'.", fix)
