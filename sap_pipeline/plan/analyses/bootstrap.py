"""Resampling for an analysis."""

from typing import Literal

from pydantic import Field

from sap_pipeline import limits
from sap_pipeline.plan.section import Labels, Section

BCA, PERCENTILE = "BCa bootstrap", "percentile bootstrap"  # as `Estimate.interval` names them


class Bootstrap(Section):
    """Limits from refitting the analysis to samples drawn with replacement."""

    samples: int = Field(5000, ge=100, le=limits.SAMPLES)
    """How many samples to draw."""
    interval: Literal["percentile", "bca"] = "percentile"
    """Percentile limits, or bias-corrected and accelerated ones. Imputed data always get percentile limits."""
    resample: Literal["participants", "clusters"] | None = None
    """What to draw; by default, clusters if the model has them, and otherwise participants."""
    within_arms: bool | None = None
    """Keep each arm's size in every sample; by default, only for cost-effectiveness."""
    quantities: Labels = ()
    """The quantities that get these limits; by default, effect sizes or economic quantities, or else comparisons."""
    reimpute: int | None = Field(None, ge=2, le=100)
    """Impute each sample anew, this many times. It is slow; by default, the samples share the imputed data sets."""
