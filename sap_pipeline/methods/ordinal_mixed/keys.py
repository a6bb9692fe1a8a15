"""The plan keys of `ordinal_mixed`."""

from typing import ClassVar, Literal

from pydantic import Field

from sap_pipeline.errors import suggest
from sap_pipeline.plan.analyses.models.diagnostics import ModelChecks
from sap_pipeline.plan.analyses.models.mixed import IntegratedModel
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.quantities import ratios
from sap_pipeline.plan.section import Alpha, Labels, OneOrMore, Section
from sap_pipeline.plan.study import Study


class ProportionalOdds(Section):
    """For each covariate in turn, a likelihood-ratio test that its effect is the same at every cut."""

    if_rejected: Literal["report", "refit"] = "report"
    """`refit` adds a partial proportional-odds model, in which the covariates that fail have an effect for each cut."""
    alpha: Alpha = 0.05
    """A covariate fails if its p-value is below this."""


class OrdinalDiagnostics(ModelChecks):
    """Checks of a cumulative logit model's fit. They inform, and never change the analysis."""

    plots: OneOrMore[Literal["lineup"]] = ("lineup",)
    """Lineups for the normality of the quantile residuals and of the random effects."""


class OrdinalMixed(IntegratedModel):
    """A cumulative logit model of all visits together, with or without random effects."""

    outcome_types: ClassVar[tuple[str, ...]] = ("ordinal", "binary", "count")

    method: Literal["ordinal_mixed"]
    collapse_below: int | None = Field(default=None, ge=1)
    """Merge the response's rarest category into its rarer neighbour until each has this many observed values."""
    non_proportional: Labels = ()
    """Covariates, or interactions such as `arm:visit`, that have an effect of their own at each cut."""
    proportional_odds: ProportionalOdds | None = None
    """Test the proportional odds of each other covariate."""
    diagnostics: OrdinalDiagnostics | None = None
    """Checks of the model's fit, for the report's supplement. `{}` gives all of them."""

    @property
    def freed(self) -> tuple[frozenset[str], ...]:
        """The variables of each term in `non_proportional`."""
        return tuple(
            frozenset([term] if term in self.fixed.variables else (name.strip() for name in term.split(":")))
            for term in self.non_proportional
        )

    @property
    def adapts_to_data(self) -> bool:
        return self.collapse_below is not None

    @property
    def arm_varies_by_cut(self) -> bool:
        return any("arm" in term for term in self.freed)

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        return () if self.arm_varies_by_cut else ratios(self.measures_change(plan, outcome), odds=True)

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        where, terms = refs.at("non_proportional"), [{f.variable for f in term} for term in self.fixed.terms]
        for text, names in zip(self.non_proportional, self.freed, strict=True):
            if unknown := sorted(names - set(self.fixed.variables)):
                where.fail(f"'{unknown[0]}' is not in 'fixed'.", suggest(unknown[0], self.fixed.variables))
            elif not any(names <= term for term in terms):
                where.fail(f"'fixed' has no interaction '{text}'.", "Add it there, or list its variables one by one.")
        if self.proportional_odds and self.standard_errors != "model":
            message = "The test of proportional odds takes all values as independent, which sandwich errors do not."
            refs.at("proportional_odds").fail(message, "Remove it, or use 'random' in place of 'standard_errors'.")
        if self.diagnostics is not None:
            self.diagnostics.check_outcomes(refs.at("diagnostics"), self.outcome)
        if self.arm_varies_by_cut and self.subgroups:
            where.fail("With an odds ratio for each cut, subgroups have no one effect to compare.", "Remove 'arm'.")
        for name in self.outcome:
            if (outcome := refs.plan.outcomes.get(name)) and outcome.exposure:
                refs.at("outcome").fail(f"An ordinal model cannot use the exposure of '{name}'.", "Use a count model.")
