"""What an imputation hands to the report, beside its rows of the estimates table."""

from dataclasses import dataclass

from sap_pipeline.results.estimates import Estimate, Given
from sap_pipeline.results.figure_data import FigureData
from sap_pipeline.stats.arrays import Floats


@dataclass(frozen=True)
class Imputed:
    """One imputation of one population under one estimand."""

    given: Given
    added: tuple[str, ...]  # variables that the plan did not list, but an analysis needs
    models: dict[str, str]  # the formula of each outcome that has one
    logged: tuple[str, ...] = ()  # variables that were imputed on the log scale


@dataclass(frozen=True)
class Chain(FigureData):
    """One variable's equation."""

    r_hat: Estimate
    method: str
    predictors: tuple[tuple[str, str | None], ...]  # each one's name, and its visit if it is a single measure
    clustered: bool
    means: Floats  # (m, iterations) of the imputed values
    overall: Floats  # (iterations,) their mean over the chains


@dataclass(frozen=True)
class Distribution(FigureData):
    """Quantiles 5%, 25%, 50%, 75% and 95% of one variable's values."""

    row: Estimate  # that counts its imputed values
    observed: Floats
    imputed: Floats
