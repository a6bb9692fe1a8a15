"""Log densities and their derivatives, for every observation at once.

A density depends on one or two `indices`: the linear predictor, then a dispersion parameter or the second cut of a
category. Random effects add `shift` to the predictor. `d1`, `d2` and `d3` are derivatives in that shift, and
`partials(k)` differentiates the k-th of them (0 is `value`) in each index. `constant` is the rest of the density.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy import special

from sap_pipeline.stats.arrays import Floats

Indices = Sequence[Floats]
_STIRLING_FROM = 50.0


class Density(ABC):
    has_dispersion = False
    value: Floats
    d1: Floats
    d2: Floats

    @abstractmethod
    def __init__(self, y: Floats, indices: Indices, shift: Floats) -> None: ...

    @property
    @abstractmethod
    def d3(self) -> Floats: ...

    def partials(self, order: int) -> Indices:
        """The derivative of `value` (0), `d1` (1) or `d2` (2) in each index."""
        return (self.d3 if order == 2 else (self.d1, self.d2)[order],)

    @staticmethod
    def constant(y: Floats, indices: Indices) -> tuple[Floats | float, Sequence[Floats | float]]:
        """The part of the log density that no shift changes, and its derivative in each index."""
        return 0.0, (0.0,)

    @staticmethod
    def dispersion(parameter: Floats) -> Floats:
        """From the unconstrained parameter that the search moves."""
        return np.exp(parameter)


class Poisson(Density):
    def __init__(self, y: Floats, indices: Indices, shift: Floats) -> None:
        eta = indices[0] + shift
        mean = np.exp(eta)
        self.value, self.d1, self.d2 = y * eta - mean, y - mean, -mean

    @property
    def d3(self) -> Floats:
        return self.d2

    @staticmethod
    def constant(y: Floats, indices: Indices) -> tuple[Floats, Sequence[float]]:
        return -special.gammaln(y + 1), (0.0,)


class NegativeBinomial(Density):
    """The variance is mu + (s mu)^2, so the Poisson is the ordinary point s = 0 and not a limit."""

    has_dispersion = True

    def __init__(self, y: Floats, indices: Indices, shift: Floats) -> None:
        eta, self.y, self.s = indices[0] + shift, y, indices[1]
        alpha = self.dispersion(self.s)
        self.mean = np.exp(eta)
        self.excess = alpha * self.mean
        self.shrink = 1 / (1 + self.excess)
        self.value = y * eta - (y + 1 / alpha) * np.log1p(self.excess)
        self.d1 = (y - self.mean) * self.shrink
        self.d2 = -self.mean * (1 + alpha * y) * self.shrink**2

    @property
    def d3(self) -> Floats:
        return self.d2 * (2 * self.shrink - 1)

    def partials(self, order: int) -> Indices:
        if order == 0:
            inner = self.d1 + self.mean * _log_remainder(self.excess)
        else:
            inner = self.shrink * (self.d1 if order == 1 else self.y * self.shrink + 2 * self.d2)
        return *super().partials(order), -2 * self.s * self.mean * inner

    @staticmethod
    def constant(y: Floats, indices: Indices) -> tuple[Floats, Sequence[Floats | float]]:
        """log Gamma(y + k) - log Gamma(k) - y log k, for k = 1 / s^2. Stirling's series keeps large k accurate."""
        size = 1 / NegativeBinomial.dispersion(indices[1])
        total = y + size
        value = special.gammaln(total) - special.gammaln(size) - y * np.log(size)
        slope = size * y - size**2 * (special.digamma(total) - special.digamma(size))  # in 1 / k
        if (large := size > _STIRLING_FROM).any():
            series = (total - 0.5) * np.log1p(y / size) - y
            series_slope = y**2 * _log_remainder(y / size) - y * size / (2 * total)
            for power, weight in ((1, 1 / 12), (3, -1 / 360), (5, 1 / 1260)):
                series += weight * (total**-power - size**-power)
                series_slope += weight * power * size**2 * (total ** -(power + 1) - size ** -(power + 1))
            value, slope = np.where(large, series, value), np.where(large, series_slope, slope)
        return value - special.gammaln(y + 1), (0.0, 2 * indices[1] * slope)

    @staticmethod
    def dispersion(parameter: Floats) -> Floats:
        return parameter**2 + 1e-30


class _Scaled(Density):
    """The second index is log phi, and all that depends on the mean is divided by phi."""

    has_dispersion = True

    def partials(self, order: int) -> Indices:
        return *super().partials(order), -(self.value, self.d1, self.d2)[order]


class Gamma(_Scaled):
    def __init__(self, y: Floats, indices: Indices, shift: Floats) -> None:
        shape, ratio = np.exp(-indices[1]), y * np.exp(-indices[0] - shift)
        self.value, self.d1, self.d2 = shape * (np.log(ratio) - ratio + 1), shape * (ratio - 1), -shape * ratio

    @property
    def d3(self) -> Floats:
        return -self.d2

    @staticmethod
    def constant(y: Floats, indices: Indices) -> tuple[Floats, Sequence[Floats | float]]:
        shape = np.exp(-indices[1])
        value = -shape * (indices[1] + 1) - special.gammaln(shape) - np.log(y)
        return value, (0.0, shape * (indices[1] + special.digamma(shape)))


class InverseGaussian(_Scaled):
    def __init__(self, y: Floats, indices: Indices, shift: Floats) -> None:
        precision, ratio = np.exp(-indices[1]) / y, y * np.exp(-indices[0] - shift)
        self.value = -precision * (ratio - 1) ** 2 / 2
        self.d1, self.d2 = precision * ratio * (ratio - 1), precision * ratio * (1 - 2 * ratio)

    @property
    def d3(self) -> Floats:
        return -3 * self.d2 - 2 * self.d1

    @staticmethod
    def constant(y: Floats, indices: Indices) -> tuple[Floats, Sequence[float]]:
        return -(np.log(2 * np.pi) + indices[1] + 3 * np.log(y)) / 2, (0.0, -0.5)


class Binomial(Density):
    def __init__(self, y: Floats, indices: Indices, shift: Floats) -> None:
        self.sign = 2 * y - 1
        against = np.exp(-self.sign * (indices[0] + shift))
        self.chance = 1 / (1 + against)
        miss = against * self.chance
        self.value, self.d1, self.d2 = np.log(self.chance), self.sign * miss, -miss * self.chance

    @property
    def d3(self) -> Floats:
        return np.asarray(self.d2 * self.sign * (1 - 2 * self.chance))


class ComplementaryLogLog(Density):
    """The binomial whose linear predictor is the log of the cumulative hazard H, so that the risk is 1 - exp(-H)."""

    def __init__(self, y: Floats, indices: Indices, shift: Floats) -> None:
        self.event, self.hazard = y == 1, np.exp(indices[0] + shift)
        self.rise = 1 / special.exprel(self.hazard)  # of the log risk: H / (exp(H) - 1)
        self.bend = self.rise * (1 - self.hazard - self.rise)
        self.value = np.where(self.event, np.log(-np.expm1(-self.hazard)), -self.hazard)
        self.d1, self.d2 = (np.where(self.event, slope, -self.hazard) for slope in (self.rise, self.bend))

    @property
    def d3(self) -> Floats:
        with_event = self.bend * (1 - self.hazard - 2 * self.rise) - self.rise * self.hazard
        return np.where(self.event, with_event, -self.hazard)


class Cumulative(Density):
    """The indices are the log odds a of this category or a higher one, and b of a higher one.

    expit(a) - expit(b) = expit(a) expit(-b) (1 - exp(b - a)): two binomial terms, and one that no shift changes.
    """

    def __init__(self, y: Floats, indices: Indices, shift: Floats) -> None:
        below, above = np.exp(-indices[0] - shift), np.exp(indices[1] + shift)
        self.reached, self.stopped = 1 / (1 + below), 1 / (1 + above)
        self.below, self.above = below * self.reached, above * self.stopped
        self.bends = -self.below * self.reached, -self.above * self.stopped
        self.value = np.log(self.reached * self.stopped)
        self.d1, self.d2 = self.below - self.above, self.bends[0] + self.bends[1]

    @property
    def d3(self) -> Floats:
        lower, upper = self.partials(2)
        return lower + upper

    def partials(self, order: int) -> Indices:
        if order < 2:
            return self.bends if order else (self.below, -self.above)
        return self.bends[0] * (self.below - self.reached), self.bends[1] * (self.stopped - self.above)

    @staticmethod
    def constant(y: Floats, indices: Indices) -> tuple[Floats, Indices]:
        width = -np.expm1(indices[1] - indices[0])
        slope = 1 / width - 1
        return np.log(width), (slope, -slope)


DENSITIES: dict[str, type[Density]] = {
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
    "binomial": Binomial,
    "gamma": Gamma,
    "inverse_gaussian": InverseGaussian,
    "cumulative": Cumulative,
}


def _log_remainder(x: Floats) -> Floats:
    """(x - log(1 + x)) / x^2, for x >= 0."""
    safe = np.maximum(x, 1e-3)
    return np.where(x < 1e-3, 1 / 2 - x * (1 / 3 - x * (1 / 4 - x / 5)), (safe - np.log1p(safe)) / safe**2)
