"""Link and variance functions (McCullagh and Nelder 1989, chapter 2)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from sap_pipeline.stats.arrays import Floats


@dataclass(frozen=True)
class Link:
    predictor: Callable[[Floats], Floats]  # of a mean
    mean: Callable[[Floats], Floats]  # of a linear predictor
    slope: Callable[[Floats], Floats]  # of the mean in the predictor, as a function of the mean


LINKS = {
    "identity": Link(np.asarray, np.asarray, np.ones_like),
    "log": Link(np.log, np.exp, np.asarray),
    "logit": Link(special.logit, lambda predictor: 1 / (1 + np.exp(-predictor)), lambda mean: mean * (1 - mean)),
    "cloglog": Link(
        lambda mean: np.log(-np.log1p(-mean)),
        lambda predictor: -np.expm1(-np.exp(predictor)),
        lambda mean: -special.xlog1py(1 - mean, -mean),
    ),
}

# Each is positive just where the family can have that mean. The gamma's keeps its sign for that reason.
VARIANCES: dict[str, Callable[[Floats], Floats]] = {
    "gaussian": np.ones_like,
    "binomial": lambda mean: mean * (1 - mean),
    "poisson": np.asarray,
    "gamma": lambda mean: mean * np.abs(mean),
}
