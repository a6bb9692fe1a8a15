"""Sandwich covariances from each unit's score and information, with corrections for a small number of units.

Each correction is written in terms of a unit's r x r leverage, its share of the information, so no matrix the size of
a cluster is formed. For single observations of a linear model, `kauermann_carroll` is HC2 and `mancl_derouen` is HC3.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sap_pipeline.stats.arrays import Floats, einsum, invert_positive
from sap_pipeline.stats.design.span import Span
from sap_pipeline.stats.gaussian.sandwich import SandwichDegreesOfFreedom

Correction = Literal["sandwich", "mancl_derouen", "kauermann_carroll", "fay_graubard"]
_POWERS = {"mancl_derouen": 1.0, "kauermann_carroll": 0.5}
_LARGEST_LEVERAGE = 0.75  # Fay and Graubard's bound
_DETERMINED = 1e-9


@dataclass(frozen=True)
class FixedDegreesOfFreedom:
    """The same t or F distribution for every contrast."""

    df: Floats  # (R or 1,)

    def single(self, rows: Floats) -> Floats:
        return self.df[:, None] * np.ones(rows.shape[:2])

    def joint(self, rows: Floats) -> tuple[Floats, Floats]:
        return self.df, np.ones(1)


@dataclass(frozen=True)
class Contributions:
    """What one copy of each unit adds to the estimating equations, at their solution."""

    scores: Floats  # (R, G, r)
    information: Floats | None  # (R or 1, G, r, r); the plain sandwich needs none
    bread: Floats  # (R or 1, r, r) the inverse of the total information
    copies: Floats  # (R or 1, G)

    def covariance(self, correction: Correction, span: Span) -> Floats:
        """(R, r, r): of Liang and Zeger (1986), or with each unit's score inflated for its leverage H.

        The factor is 1 / (1 - H) for Mancl and DeRouen (2001), its root for Kauermann and Carroll (2001), and the
        root of its bounded diagonal for Fay and Graubard (2001).
        """
        if correction == "sandwich":
            influence: Floats = self.scores @ self.bread
        elif correction == "fay_graubard":
            influence = self._diagonally_inflated(span) @ self.bread
        else:
            axes, leverage = self._leverage()
            along = einsum("rgab,rga->rgb", axes, self.scores) * inflation(leverage, _POWERS[correction])
            influence = einsum("rgab,rgb->rga", axes, along)
        return np.asarray((influence * self.copies[:, :, None]).mT @ influence)

    def satterthwaite(self) -> SandwichDegreesOfFreedom:
        """Bell and McCaffrey's (2002) df for `kauermann_carroll` in a linear model, which is their CR2."""
        axes, leverage = self._leverage()
        gain = inflation(leverage, 0.5)
        own = (axes * (leverage * gain**2)[:, :, None]) @ axes.mT
        shared = (axes * (leverage * gain)[:, :, None]) @ np.linalg.solve(self._root()[:, None], axes).mT
        return SandwichDegreesOfFreedom(own, shared, self.copies)

    def _root(self) -> Floats:
        """A square root of the bread, or of I where the fit failed."""
        sound = np.isfinite(invert_positive(self.bread)[1])[:, None, None]
        return np.linalg.cholesky(np.where(sound, self.bread, np.eye(self.bread.shape[1])))

    def _leverage(self) -> tuple[Floats, Floats]:
        """Axes (R, G, r, r) whose outer product is the bread, and each unit's leverage (R, G, r) along them."""
        assert self.information is not None
        root = self._root()[:, None]
        leverage, vectors = np.linalg.eigh(np.nan_to_num(root.mT @ self.information @ root, posinf=0, neginf=0))
        return root @ vectors, leverage

    def _diagonally_inflated(self, span: Span) -> Floats:
        """A diagonal depends on the basis, so it is taken in that of the design's own columns."""
        assert self.information is not None
        coding = np.eye(self.scores.shape[2])  # any parameters after the coefficients stay as they are
        rank = span.basis.shape[1]
        coding[:rank, :rank] = span.basis[span.basis.any(axis=1)]
        decoding = np.linalg.inv(coding)
        leverage = einsum("aj,rgab,rbj->rgj", decoding, self.information, self.bread @ coding.T)
        return np.asarray((self.scores @ decoding / np.sqrt(1 - np.minimum(leverage, _LARGEST_LEVERAGE))) @ coding)


def inflation(leverage: Floats, power: float) -> Floats:
    """(1 - leverage) ^ -power, but 0 where a unit alone determines a coefficient, and so leaves no residual."""
    free = 1 - leverage > _DETERMINED
    return np.where(free, np.where(free, 1 - leverage, 1.0) ** -power, 0.0)
