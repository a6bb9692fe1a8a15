"""The plan keys of `gee`."""

from typing import ClassVar, Literal

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.models.estimating_equations import EstimatingEquations
from sap_pipeline.plan.analyses.models.risks import Link, RiskAnalysis, risk_comparisons
from sap_pipeline.plan.checker import Checker
from sap_pipeline.plan.outcomes.types import BINARY, CONTINUOUS
from sap_pipeline.plan.quantities import differences, ratios
from sap_pipeline.plan.study import Study

# Each family's links, the default first, and the types of outcome that it can take.
_LINKS: dict[str, tuple[Link, ...]] = {
    "gaussian": ("identity",),
    "binomial": ("logit", "log", "identity", "cloglog"),
    "poisson": ("log",),
    "gamma": ("log",),
}
_OUTCOME_TYPES = {
    "gaussian": ("continuous", "binary"),
    "binomial": ("binary",),
    "poisson": ("count", "binary"),
    "gamma": ("continuous",),
}


class Gee(EstimatingEquations, RiskAnalysis):
    """Generalised estimating equations: a population-averaged model of all visits together, with sandwich errors."""

    offsets_exposure: ClassVar[bool] = True

    method: Literal["gee"]
    family: Literal["gaussian", "binomial", "poisson", "gamma"] | None = None
    """The variance function; by default, that of the outcome's type. `poisson` gives a binary outcome risk ratios."""
    link: Link | None = None
    """The binomial takes any, and `logit` by default. The Gaussian has `identity`, and the others `log`."""
    correlation: Literal["independent", "exchangeable", "ar1", "unstructured"] = "independent"
    """The working correlation. `exchangeable` is within the unit; `ar1` and `unstructured` are between visits."""

    def family_of(self, plan: Study, outcome: str) -> str:
        return self.family or plan.outcomes[outcome].kind.family or "gaussian"

    def link_of(self, plan: Study, outcome: str) -> Link:
        return self.link or _LINKS[self.family_of(plan, outcome)][0]

    def standardised_comparisons(self, plan: Study, outcome: str) -> tuple[str, ...]:
        """Those of a binary outcome that come from standardised risks, because the link does not give them."""
        if plan.outcomes[outcome].kind is not BINARY or "arm" not in self.fixed.variables:
            return ()
        own = risk_comparisons(self.link_of(plan, outcome), change=False)
        return tuple(name for name in ("risk_difference", "risk_ratio") if name not in own)

    def compared_risks(self, plan: Study, outcome: str) -> tuple[str, ...]:
        """None where the model borrows from other visits, whose counts then bear on the comparison too."""
        apart = self.compares_each_visit(plan, outcome)
        return ("risk_difference", "risk_ratio") if apart and plan.outcomes[outcome].kind is BINARY else ()

    def comparisons(self, plan: Study, outcome: str | None) -> tuple[str, ...]:
        assert outcome is not None
        link, change = self.link_of(plan, outcome), self.measures_change(plan, outcome)
        if plan.outcomes[outcome].kind is BINARY:
            return (*risk_comparisons(link, change), *self.standardised_comparisons(plan, outcome))
        return differences(change, plan.has_baseline(outcome)) if link == "identity" else ratios(change)

    def check(self, refs: Checker[Study]) -> None:
        super().check(refs)
        if self.clustered:
            refs.at("clustered_by").cluster()
        for name in (name for name in self.outcome if name in refs.plan.outcomes):
            self._check_family(refs, name)
            self._check_correlation(refs.at("correlation"), name)

    def _check_family(self, refs: Checker[Study], name: str) -> None:
        kind, family = refs.plan.outcomes[name].kind, self.family_of(refs.plan, name)
        if self.family and kind.name not in _OUTCOME_TYPES[family]:
            message = f"'{name}' is {kind.name}, but this family is for {listed(_OUTCOME_TYPES[family])} outcomes."
            refs.at("family").fail(message, "Check the outcome's 'type', or choose another family.")
        if self.link and self.link not in _LINKS[family]:
            refs.at("link").fail(f"The {family} family has the {_LINKS[family][0]} link only.", "Remove 'link'.")
        if self.standardise_by and (kind is not CONTINUOUS or family != "gaussian"):
            refs.at("standardise_by").fail("Only means have a standardised difference.", "Remove 'standardise_by'.")
        elif self.standardise_by:
            refs.at("standardise_by").baseline(name)

    def _check_correlation(self, refs: Checker[Study], name: str) -> None:
        within_clusters = self.correlation == "exchangeable" and self.clustered
        if (
            self.correlation != "independent"
            and not within_clusters
            and len(self.response_visits(refs.plan, name)) == 1
        ):
            fix = "For people in clusters, write 'correlation: exchangeable' and 'clustered_by: cluster'."
            refs.fail(f"'{name}' has one value for each participant, so there are no visits to correlate.", fix)
