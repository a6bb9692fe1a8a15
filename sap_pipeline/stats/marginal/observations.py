"""A sample laid out for estimating equations: a well-scaled design, and the units that are independent."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, chunks, divide, take
from sap_pipeline.stats.design.span import Span, lost_directions, span_of
from sap_pipeline.stats.generalised.model import Sample

_CHUNK_CELLS = 100_000  # of the design, so that a chunk of replicates stays in the cache
_CONSTANT = 1e-9  # share of a combination of columns' variance that lies within units


@dataclass(frozen=True)
class Units:
    """The G participants or clusters that are independent of each other."""

    member_of: Ints  # (n,) each participant's unit
    copies: Floats  # (R or 1, G) of each unit in a resample
    within: Floats  # (R or 1, n) copies of each participant in one copy of their unit

    @staticmethod
    def of(sample: Sample) -> "Units":
        """Clusters if the sample has any, and otherwise participants."""
        people = sample.response.shape[1]
        counts = np.ones((1, people)) if sample.counts is None else sample.counts
        if sample.cluster is None:
            return Units(np.arange(people), counts, np.ones((1, people)))
        codes, member_of = np.unique(sample.cluster, return_inverse=True)
        copies = np.ones((1, len(codes))) if sample.cluster_counts is None else sample.cluster_counts[:, codes]
        return Units(member_of, copies, np.nan_to_num(divide(counts, copies[:, member_of])))

    @cached_property
    def counts(self) -> Floats:
        """(R or 1, n) copies of each participant."""
        return self.within * self.copies[:, self.member_of]

    def total(self, values: Floats) -> Floats:
        """Sums (R, G, ...) over one copy of each unit, of its participants' values (R, n, ...)."""
        weighted = values * self.within.reshape(self.within.shape + (1,) * (values.ndim - 2))
        order = np.argsort(self.member_of, kind="stable")
        firsts = np.searchsorted(self.member_of[order], np.arange(self.copies.shape[1]))
        return weighted[:, order] if len(firsts) == len(order) else np.add.reduceat(weighted[:, order], firsts, axis=1)

    def take(self, replicates: Ints | slice) -> "Units":
        return replace(self, copies=take(self.copies, replicates), within=take(self.within, replicates))


@dataclass(frozen=True)
class Observations:
    """Every array is zero where `seen` is false, and has a first axis of R or 1."""

    design: Floats  # (n, T, r)
    response: Floats  # (n, T)
    offset: Floats  # (n, T)
    seen: Bools  # (n, T)
    units: Units
    span: Span

    @staticmethod
    def of(sample: Sample) -> "Observations":
        seen = ~np.isnan(sample.response)
        seen = seen[:1] if (seen == seen[0]).all() else seen  # so that imputed data sets can share one design
        design = np.where(seen[..., None], sample.design, 0.0)
        rows = design.reshape(-1, design.shape[3])
        span = span_of(rows.T @ rows / max(len(design) * seen.sum() / len(seen), 1))
        offset = np.where(seen, 0.0 if sample.offset is None else sample.offset, 0.0)
        return Observations(design @ span.basis, np.nan_to_num(sample.response), offset, seen, Units.of(sample), span)

    @property
    def replicates(self) -> int:
        return max(map(len, (self.design, self.response, self.offset, self.units.counts)))

    @cached_property
    def weights(self) -> Floats:
        """(R or 1, n, T) copies of each observation."""
        return self.seen * self.units.counts[:, :, None]

    @cached_property
    def size(self) -> Floats:
        """(R or 1,) observations."""
        return np.asarray(self.weights.sum(axis=(1, 2)))

    @cached_property
    def lost(self) -> Floats:
        """(R or 1, r, r) projectors on what each replicate cannot estimate. Added to a cross-product, they mend it."""
        mean_square = self.cross(self.design, self.design) / np.maximum(self.size, 1)[:, None, None]
        lost = lost_directions(mean_square)
        return np.zeros_like(mean_square) if lost is None else lost

    @property
    def residual_df(self) -> Floats:
        """(R or 1,) observations less coefficients."""
        return self.size - self._rank

    @property
    def units_df(self) -> Floats:
        """(R or 1,) units, less the coefficients that only differences between units can estimate."""
        units, sizes = self.units, self.units.total(self.seen.sum(axis=2))
        means = np.nan_to_num(divide(units.total(self.design.sum(axis=2)), sizes[:, :, None]))
        centred = self.design - means[:, units.member_of, None]
        within = np.linalg.eigvalsh(self.cross(centred, centred) / np.maximum(self.size, 1)[:, None, None])
        return np.asarray((units.copies * (sizes > 0)).sum(axis=1) - self._rank + (within > _CONSTANT).sum(axis=1))

    @property
    def _rank(self) -> Floats:
        return np.asarray(self.design.shape[3] - np.trace(self.lost, axis1=1, axis2=2).round())

    def cross(self, left: Floats, right: Floats) -> Floats:
        """(R or 1, a, b): the sum over all observations of the products of columns (R or 1, n, T, a) and (..., b)."""
        right = right * self.weights[..., None]
        return np.asarray(_rows(left).mT @ _rows(right))

    def predictor(self, coefficients: Floats) -> Floats:
        """(R, n, T) for coefficients (R, r), without the offset."""
        flat = _rows(self.design) @ coefficients[:, :, None]
        return flat.reshape(len(flat), *self.design.shape[1:3])

    def without(self, cells: Bools) -> "Observations":
        """With these observations (R, n, T) left out."""
        kept = self.seen & ~cells
        arrays = self.design * kept[..., None], self.response * kept, self.offset * kept
        return Observations(*arrays, kept, self.units, self.span)

    def take(self, replicates: Ints | slice) -> "Observations":
        arrays = (take(array, replicates) for array in (self.design, self.response, self.offset))
        design, response, offset = arrays
        return Observations(
            design, response, offset, take(self.seen, replicates), self.units.take(replicates), self.span
        )

    @property
    def chunks(self) -> list[slice]:
        return chunks(self.replicates, max(1, _CHUNK_CELLS // max(self.design[0].size, 1)))


def _rows(columns: Floats) -> Floats:
    return columns.reshape(len(columns), columns.shape[1] * columns.shape[2], columns.shape[3])
