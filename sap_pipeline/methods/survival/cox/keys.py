"""The plan keys of `cox`."""

from typing import ClassVar, Literal

from sap_pipeline.methods.survival.keys import HazardRegression
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.section import Labels
from sap_pipeline.plan.study import Study


class Cox(HazardRegression):
    """Cox's proportional hazards model. A competing event censors, so its ratios are of cause-specific hazards."""

    simulable: ClassVar[bool] = True

    method: Literal["cox"]
    strata: Labels = ()
    """Columns whose categories each have their own baseline hazard."""
    ties: Literal["efron", "breslow"] = "efron"
    """How events at the same time count. R's default is Efron's method, and SAS's is Breslow's."""
    standard_errors: Literal["model", "sandwich", "jackknife"] = "model"
    """The model's own; the sandwich by `clustered_by`; or, for few clusters, their jackknife with t limits."""
    frailty: Literal["cluster"] | None = None
    """Give each of the design's clusters a gamma frailty that its members share."""

    @property
    def stratified_by(self) -> tuple[str, ...]:
        return self.strata

    @property
    def clustered(self) -> bool:
        return self.frailty is not None or super().clustered

    @property
    def approximation(self) -> Literal["normal", "sandwich"] | None:
        if self.standard_errors == "jackknife":
            return None
        return "sandwich" if self.standard_errors == "sandwich" else "normal"

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        return ("hazard_ratio",)

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        self.check_errors(refs, self.standard_errors)
        if self.frailty:
            refs.at("frailty").cluster()
            if self.standard_errors != "model":
                refs.at("standard_errors").fail("A frailty model has its own.", "Remove this key, or 'frailty'.")
            if refs.plan.design.cluster in self.covariates:
                message = f"'{refs.plan.design.cluster}' is in the model already, which leaves a frailty nothing."
                refs.at("frailty").fail(message, "Remove one of them.")
        elif self.clustered_by == "cluster" and self.standard_errors == "model":
            fix = "Add 'standard_errors: sandwich' or 'jackknife', or use 'frailty: cluster'."
            refs.at("clustered_by").fail("The model's own standard errors take no account of clusters.", fix)
