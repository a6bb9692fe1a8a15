"""The plan keys of `generalised_mixed`."""

from typing import Literal

from sap_pipeline.plan.analyses.mixed import IntegratedModel
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.quantities import ratios
from sap_pipeline.plan.study import Study

_OUTCOME_TYPES = {"poisson": "count", "negative_binomial": "count", "binomial": "binary"}


class GeneralisedMixed(IntegratedModel):
    """A generalised linear model of all visits together, with or without random effects."""

    method: Literal["generalised_mixed"]
    family: Literal["poisson", "negative_binomial", "binomial", "gamma", "inverse_gaussian"]
    """The outcome's distribution. The binomial has a logit link, and the others a log link."""

    @property
    def family_name(self) -> str:
        return self.family.replace("_", " ").replace("poisson", "Poisson").replace("gaussian", "Gaussian")

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        return ratios(self.measures_change(plan, outcome), odds=self.family == "binomial")

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        wanted = _OUTCOME_TYPES.get(self.family, "continuous")
        for name in self.outcome:
            if (outcome := refs.plan.outcomes.get(name)) and outcome.type != wanted:
                message = f"'{name}' is {outcome.type}, but the {self.family} family is for {wanted} outcomes."
                refs.at("family").fail(message, "Check the outcome's 'type', or choose another family or method.")
