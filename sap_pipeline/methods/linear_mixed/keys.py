"""The plan keys of `linear_mixed`."""

from typing import Literal, Self

from sap_pipeline.plan.analyses.models.diagnostics import ModelChecks
from sap_pipeline.plan.analyses.models.linear import LinearModel
from sap_pipeline.plan.analyses.models.mixed import MixedModel, Random, Residual, Rung
from sap_pipeline.plan.analyses.roles import with_roles
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.design import Design
from sap_pipeline.plan.language.formulas import FormulaText
from sap_pipeline.plan.section import Name, OneOrMore, Section
from sap_pipeline.plan.study import Study

Plot = Literal["lineup", "residuals", "means", "covariance"]


class OtherModel(Section):
    """What differs from the analysis's own model."""

    label: str | None = None
    """What the report calls it."""
    fixed: FormulaText | None = None
    """Other fixed effects."""
    random: Random | None = None
    """Other random effects; `{}` for none."""
    residual: Residual | None = None
    """Another residual structure."""


class Diagnostics(ModelChecks):
    """Checks of a linear mixed model's fit. They inform, and never change the analysis."""

    plots: OneOrMore[Plot] = ("lineup", "residuals", "means", "covariance")
    """Lineups for normality, residuals by visit, observed against fitted means, and covariance against the model's."""
    compare_with: dict[Name, OtherModel] = {}
    """Simpler or richer models, compared by AIC and BIC after fitting each by ML to the observed data."""


class LinearMixed(LinearModel, MixedModel):
    """A linear model of all visits together, with random effects, a residual structure or both."""

    method: Literal["linear_mixed"]
    residual: Residual = "independent"
    """The residual covariance. `ar1` and `toeplitz` go by position in the outcome's visits, and `car1` by time."""
    variance_by: Literal["arm"] | None = None
    """Give each arm its own residual covariance, of that structure. The arms still share the random effects'."""
    likelihood: Literal["reml", "ml"] = "reml"
    """Restricted or full maximum likelihood."""
    df: Literal["satterthwaite", "kenward_roger", "normal"] = "satterthwaite"
    """The reference distribution. `kenward_roger` also widens the standard errors."""
    standard_errors: Literal["model", "cr2"] = "model"
    """`cr2` is the bias-reduced sandwich, with its own Satterthwaite df."""
    clustered_by: Literal["participant", "cluster"] | None = None
    """CR2's unit; by default the top level of `random`, or without one the clusters if they follow the arms."""
    diagnostics: Diagnostics | None = None
    """Checks of the model's fit, for the report's appendix."""

    @property
    def variance_by_arm(self) -> bool:
        return self.variance_by == "arm"

    @property
    def clustered(self) -> bool:
        return super().clustered or self.clustered_by == "cluster"

    @property
    def takes_visits_as_independent(self) -> bool:
        return not self.random.participant and self.residual.endswith("independent") and self.standard_errors == "model"

    def allows_for_clusters(self, follow_arms: bool) -> bool:
        unit_unstated = self.standard_errors == "cr2" and not (self.clustered_by or self.random.participant)
        return self.clustered or (unit_unstated and follow_arms)

    @property
    def approximation(self) -> Literal["normal"] | None:
        return "normal" if self.df == "normal" and self.standard_errors == "model" else None

    def after(self, rung: Rung) -> Self:
        """CR2's unit stays the cluster, also where the cluster effect goes."""
        simpler = super().after(rung)
        if self.standard_errors == "cr2" and self.clustered and not simpler.clustered:
            return simpler.model_copy(update={"clustered_by": "cluster"})
        return simpler

    def with_roles(self, design: Design) -> Self:
        own = super().with_roles(design)
        if own.diagnostics is None or not design.actual_time:
            return own
        others = {name: with_roles(other, design) for name, other in own.diagnostics.compare_with.items()}
        return own.model_copy(update={"diagnostics": own.diagnostics.model_copy(update={"compare_with": others})})

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        if self.df == "kenward_roger" and self.likelihood == "ml":
            refs.at("df").fail("Kenward-Roger is defined for REML only.", "Use 'likelihood: reml', or another 'df'.")
        if self.clustered_by and self.standard_errors != "cr2":
            refs.at("clustered_by").fail("Only CR2 errors have a unit.", "Add 'standard_errors: cr2', or remove it.")
        elif self.clustered_by == "participant" and self.random.cluster:
            refs.at("clustered_by").fail("A cluster effect ties participants together.", "Write 'cluster'.")
        elif self.clustered_by == "cluster":
            refs.at("clustered_by").cluster()
        if self.diagnostics is not None:
            self.diagnostics.check_outcomes(refs.at("diagnostics"), self.outcome)
            for name, other in self.diagnostics.compare_with.items():
                if other.fixed is not None:
                    refs.at("diagnostics", "compare_with", name, "fixed").formula(other.fixed, self.outcome)
