"""Lay a sample out for the engine, find a well-scaled basis, and choose where the iterations start."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from sap_pipeline.stats.arrays import Bools, Floats, Ints, chunks, divide, take
from sap_pipeline.stats.design.span import span_of
from sap_pipeline.stats.gaussian.structures import RandomEffects, standard_time
from sap_pipeline.stats.generalised.cuts import chosen_categories, cut_rows, standing_cuts
from sap_pipeline.stats.generalised.families import DENSITIES, ComplementaryLogLog
from sap_pipeline.stats.generalised.model import GeneralisedModel, Sample
from sap_pipeline.stats.generalised.modes import Units

BEYOND = 200.0  # log odds that stand for the cuts below the first category and above the last
_CACHE_CELLS = 25_000  # observations times nodes in a chunk of replicates


@dataclass(frozen=True)
class Batch:
    """Some replicates' data. Each linear index is `offsets[j] + designs[j] @ coefficients`."""

    designs: tuple[Floats, ...]  # each (R or 1, T * n, columns), zero where there is no observation
    offsets: tuple[Floats, ...]  # each (R or 1, T, n)
    response: Floats  # (R or 1, T, n), 1 where missing
    present: Floats  # (R or 1, T, n), 1 or 0
    counts: Floats  # (R or 1, n)
    units: Units

    def take(self, which: Ints) -> "Batch":
        """Some of its replicates."""
        within = self.units.within
        return Batch(
            tuple(take(design, which) for design in self.designs),
            tuple(take(offset, which) for offset in self.offsets),
            take(self.response, which),
            take(self.present, which),
            take(self.counts, which),
            replace(
                self.units,
                copies=take(self.units.copies, which),
                within=None if within is None else take(within, which),
            ),
        )

    def cross(self, weights: Floats) -> Floats:
        """(R or 1, columns, columns): the designs' cross-products, for weights (R or 1, T, n)."""
        flat = weights.reshape(len(weights), -1, 1)
        return np.asarray(sum((design * flat).mT @ design for design in self.designs))


class Prepared:
    """Parameters are the coefficients in `span`'s basis, any dispersion, then the two levels' Cholesky factors."""

    def __init__(self, sample: Sample, model: GeneralisedModel) -> None:
        self.sample, self.model = sample, model
        self.density = ComplementaryLogLog if model.cloglog else DENSITIES[model.family]
        _, people, visits = sample.response.shape
        self.counts = np.ones((1, people)) if sample.counts is None else sample.counts
        self.offset = np.zeros((1, people, visits)) if sample.offset is None else sample.offset
        self.by_cut = np.ones((1, people, visits, 1)) if sample.by_cut is None else sample.by_cut

        # Resamples share one data set, and differ only in their counts.
        data_sets = max(map(len, (sample.design, sample.response, self.offset, self.by_cut)))
        resamples = max(len(self.counts), 0 if sample.cluster_counts is None else len(sample.cluster_counts))
        self.replicates = max(data_sets, resamples)
        self.chunk_size = max(1, _CACHE_CELLS // (people * visits * model.nodes))

        self.order: Ints = np.arange(people)
        if model.cluster_effects:
            assert sample.cluster is not None
            self.order = np.argsort(sample.cluster, kind="stable")  # a cluster's members become adjacent
        self.levels = RandomEffects(model.participant_effects), RandomEffects(model.cluster_effects)
        self.effects_design, self.time_basis = standard_time(sample.times)
        self.mean = float(sample.response[~np.isnan(sample.response)].mean())

        cross_products, target_products = self._normal_equations(data_sets)
        self.span = span_of(cross_products)
        self.rank = self.span.basis.shape[1]
        self.first_variance = self.rank + self.density.has_dispersion
        # The basis is orthonormal, so least squares in it needs no solving.
        self.unit, self.start = self._start(self.span.basis.T @ target_products)

    def _normal_equations(self, data_sets: int) -> tuple[Floats, Floats]:
        """The means of X'X (P, P) and of X'z (P,) over all observations, where z holds the `_targets`."""
        _, people, visits = self.sample.response.shape
        cross_products, target_products, observations = 0.0, 0.0, 0.0
        for chunk in chunks(data_sets, self.chunk_size):
            batch = self._raw(np.arange(chunk.start, chunk.stop), np.ones((1, people)))
            present = np.broadcast_to(batch.present, (chunk.stop - chunk.start, visits, people))
            observations += present.sum()
            cross_products = cross_products + batch.cross(present).sum(axis=0)
            for design, target in zip(batch.designs, self._targets(batch), strict=True):
                observed_target = (target * present).reshape(len(present), 1, -1)
                target_products = target_products + (observed_target @ design).sum(axis=(0, 1))
        return np.asarray(cross_products / observations), np.asarray(target_products / observations)

    def batch(self, replicates: Ints) -> Batch:
        """These replicates' data, with the designs in `span`'s basis."""
        raw = self._raw(replicates, take(self.counts, replicates))
        return replace(raw, designs=tuple(design @ self.span.basis for design in raw.designs))

    def factors(self, theta: Floats) -> list[Floats]:
        """The participants' (R, q, q) and clusters' (R, c, c) Cholesky factors, in standardised time."""
        parts = np.split(theta[:, self.first_variance :], [self.levels[0].size], axis=1)
        return [effects.factor(part) for effects, part in zip(self.levels, parts, strict=True)]

    def loadings(self, theta: Floats) -> Floats:
        """(R, T, d): what one SD of each standard normal effect adds to the linear predictor at each visit."""
        return np.concatenate([self.effects_design[:, : f.shape[1]] @ f for f in self.factors(theta)], axis=2)

    def through_loadings(self, by_loadings: Floats) -> Floats:
        """Each visit's derivatives in its loadings (R, T, d), as those in the factors' entries (R, T, entries)."""
        parts = np.split(by_loadings, [self.model.participant_effects], axis=2)
        pairs = zip(self.levels, parts, strict=True)
        return np.concatenate([self.effects_design[:, e.rows] * part[:, :, e.columns] for e, part in pairs], axis=2)

    @cached_property
    def gaps(self) -> Floats:
        """Rows (C, K) that give the distance between adjacent cuts at each observed value of what they vary with."""
        categories = self.model.categories
        if self.by_cut.shape[3] == 1 or categories < 3:
            return np.zeros((0, len(self.start)))
        seen = ~np.isnan(self.sample.response)
        values, seen = np.broadcast_arrays(self.by_cut, seen[..., None])
        distinct = np.unique(values[seen[..., 0]], axis=0)
        rows = cut_rows(np.zeros(self.sample.design.shape[3]), distinct[:, None], np.arange(categories - 1), categories)
        gaps = (rows[:, :-1] - rows[:, 1:]).reshape(-1, rows.shape[2]) @ self.span.basis
        return np.pad(gaps, ((0, 0), (0, len(self.start) - self.rank)))

    def _raw(self, replicates: Ints, counts: Floats) -> Batch:
        """These replicates' data in the design's own columns. `counts` (R or 1, n) is in the sample's order."""
        response, design = (self._visits_first(each, replicates) for each in (self.sample.response, self.sample.design))
        seen, counts = ~np.isnan(response), counts[:, self.order]
        present = seen if (counts > 0).all() else seen & (counts > 0)[:, None]
        if self.model.family == "cumulative":
            indices = self._cut_indices(response, design, self._visits_first(self.by_cut, replicates), present, counts)
        else:
            offset = self._visits_first(self.offset, replicates)
            indices = [(np.where(seen[..., None], design, 0.0), np.where(seen, offset, 0.0))]
        return Batch(
            designs=tuple(rows.reshape(len(rows), -1, rows.shape[3]) for rows, _ in indices),
            offsets=tuple(offset for _, offset in indices),
            response=np.where(seen, response, 1.0),
            present=present.astype(float),
            counts=counts,
            units=self._units(replicates, counts),
        )

    def _visits_first(self, array: Floats, replicates: Ints) -> Floats:
        """From the sample's (R or 1, n, T, ...) to the engine's (R or 1, T, n, ...)."""
        return np.ascontiguousarray(take(array, replicates)[:, self.order].swapaxes(1, 2))

    def _cut_indices(
        self, response: Floats, design: Floats, by_cut: Floats, present: Bools, counts: Floats
    ) -> list[tuple[Floats, Floats]]:
        """The rows (R or 1, T, n, P) and offsets of the cut below each observed category, and of the cut above it.

        The lowest category has no cut below it and the highest none above: an offset of `BEYOND` stands in.
        """
        categories, codes = self.model.categories, np.nan_to_num(response).astype(int)
        chosen = chosen_categories(response.mT, counts, categories)
        standing = standing_cuts(chosen[:1] if (chosen == chosen[0]).all() else chosen)
        # The two cuts of a category that a resample did not draw coincide, so its people must not count.
        counted = ~np.isnan(response) if len(standing) == 1 and chosen.all() else present
        replicate, indices = np.arange(len(standing))[:, None, None], []
        for side, beyond in enumerate((BEYOND, -BEYOND)):
            cut = standing[replicate, codes + side]
            exists = counted & (cut >= 0) & (cut < categories - 1)
            rows = cut_rows(design, by_cut, cut.clip(0, categories - 2), categories)
            indices.append((np.where(exists[..., None], rows, 0.0), np.where(exists, 0.0, beyond)))
        return indices

    def _units(self, replicates: Ints, counts: Floats) -> Units:
        """The independent units, with how often each resample drew them."""
        if not self.model.cluster_effects:
            return Units(counts)
        assert self.sample.cluster is not None
        codes, firsts, member_of = np.unique(self.sample.cluster[self.order], return_index=True, return_inverse=True)
        drawn = self.sample.cluster_counts
        copies = np.ones((1, len(codes))) if drawn is None else take(drawn, replicates)[:, codes]
        within = np.nan_to_num(divide(counts, copies[:, member_of]))
        inside = None if self.sample.in_cluster is None else self.sample.in_cluster[self.order]
        return Units(copies, member_of, firsts, None if (within == 1).all() else within, inside)

    def _targets(self, batch: Batch) -> list[Floats]:
        """Rough values of each index, whose least-squares fit is the start."""
        family, y = self.model.family, batch.response
        if family == "cumulative":
            codes = y.astype(int)
            return [self._marginal_cuts[np.minimum(codes + side, self.model.categories)] for side in (0, 1)]
        if family == "binomial":
            risk = (y + (self.mean + 0.05) / 1.1) / 2
            return [np.log(-np.log1p(-risk)) if self.model.cloglog else special.logit(risk)]
        return [np.log(y + 0.5 * (family in ("poisson", "negative_binomial"))) - batch.offsets[0]]

    @cached_property
    def _marginal_cuts(self) -> Floats:
        """The log odds of each category or a higher one, with zeros at both ends."""
        response = self.sample.response
        sizes = np.bincount(response[~np.isnan(response)].astype(int), minlength=self.model.categories) + 0.5
        return np.pad(special.logit(1 - np.cumsum(sizes)[:-1] / sizes.sum()), 1)

    def _start(self, coefficients: Floats) -> tuple[float, Floats]:
        """The size of a typical random effect, and the parameters (K,)."""
        unit, dispersion = 1.0, []
        if not self.model.logistic:
            batch = self.batch(np.arange(1))
            residuals = self._targets(batch)[0].ravel() - batch.designs[0][0] @ coefficients
            mean_square = (residuals**2 * batch.present.ravel()).sum() / max(batch.present.sum(), 1)
            unit = float(np.clip(np.sqrt(mean_square), 1e-4, 1.0))
            dispersion = {
                "negative_binomial": [unit / 2],
                "gamma": [2 * np.log(unit)],
                "inverse_gaussian": [2 * np.log(unit) - np.log(max(self.mean, 1e-300))],
            }.get(self.model.family, [])
        own, shared = self.levels
        return unit, np.concatenate([coefficients, dispersion, unit * own.start(0.8), unit * shared.start(0.4)])
