"""What `gee` and `weighted_gee` share."""

from typing import ClassVar, Literal

from sap_pipeline.plan.analyses.common import Regression
from sap_pipeline.plan.analyses.models.linear import Standardiser
from sap_pipeline.plan.analyses.models.standard_errors import Sandwich, Unit


class EstimatingEquations(Regression):
    outcome_types: ClassVar[tuple[str, ...]] = ("continuous", "binary", "count")

    clustered_by: Unit = "participant"
    """The independent unit of the sandwich standard errors."""
    standard_errors: Sandwich = "sandwich"
    """The plain sandwich with normal limits, or a correction for few units, with t limits."""
    standardise_by: Standardiser | None = None
    """For continuous outcomes: show effect sizes, over the baseline SD of everyone together or pooled within arms."""

    @property
    def standardiser(self) -> str | None:
        return self.standardise_by

    @property
    def clustered(self) -> bool:
        return self.clustered_by == "cluster"

    @property
    def approximation(self) -> Literal["sandwich"] | None:
        return "sandwich" if self.standard_errors == "sandwich" else None
