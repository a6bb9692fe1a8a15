"""The plan keys of `generalised_mixed`."""

from typing import ClassVar, Literal

from sap_pipeline.plan.analyses.models.mixed import IntegratedModel
from sap_pipeline.plan.analyses.models.risks import Link, RiskAnalysis, risk_comparisons
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.quantities import ratios
from sap_pipeline.plan.study import Study

_OUTCOME_TYPES = {"poisson": "count", "negative_binomial": "count", "binomial": "binary"}


class GeneralisedMixed(IntegratedModel, RiskAnalysis):
    """A generalised linear model of all visits together, with or without random effects."""

    offsets_exposure: ClassVar[bool] = True

    method: Literal["generalised_mixed"]
    family: Literal["poisson", "negative_binomial", "binomial", "gamma", "inverse_gaussian"]
    """The outcome's distribution. All but the binomial have a log link."""
    link: Link | None = None
    """For the binomial: `logit` by default. `log` and `identity` take no `random`."""

    @property
    def link_used(self) -> Link:
        return self.link or ("logit" if self.family == "binomial" else "log")

    @property
    def by_scoring(self) -> bool:
        """Whether it is fitted by Fisher scoring, so that its errors come from the expected information."""
        return self.family == "binomial" and self.link_used != "logit" and not self.has_effects

    @property
    def family_name(self) -> str:
        return self.family.replace("_", " ").replace("poisson", "Poisson").replace("gaussian", "Gaussian")

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        change = self.measures_change(plan, outcome)
        return risk_comparisons(self.link_used, change) if self.family == "binomial" else ratios(change)

    def compared_risks(self, plan: Study, outcome: str) -> tuple[str, ...]:
        """Under the other links, a sparse cell widens Wald limits by itself."""
        on_risks = self.family == "binomial" and self.link in ("log", "identity")
        return self.comparisons(plan, outcome)[:1] if on_risks and self.compares_each_visit(plan, outcome) else ()

    @property
    def arm_risk(self) -> str:
        return "risk" if self.link == "log" else "probability"

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        if self.family != "binomial" and self.link_used != "log":
            refs.at("link").fail(f"The {self.family_name} family has the log link only.", "Remove 'link'.")
        elif self.family == "binomial" and self.link in ("log", "identity") and self.has_effects:
            message = f"With the {self.link} link, 'random' effects would give risks outside 0 to 1."
            refs.at("link").fail(message, "Use 'method: gee' with this link, or sandwich 'standard_errors'.")
        wanted = _OUTCOME_TYPES.get(self.family, "continuous")
        for name in self.outcome:
            if (outcome := refs.plan.outcomes.get(name)) and outcome.type != wanted:
                message = f"'{name}' is {outcome.type}, but the {self.family} family is for {wanted} outcomes."
                refs.at("family").fail(message, "Check the outcome's 'type', or choose another family or method.")
