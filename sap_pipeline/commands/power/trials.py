"""Simulated trials. Shapes: R trials, n places for participants, T occasions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.contrasts import Contrast, tested_among
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.power.truth import Occasions, Truth, occasions
from sap_pipeline.stats.arrays import Bools, Floats, Ints, symmetric_root
from sap_pipeline.trial.randomisation import randomisation_of
from sap_pipeline.trial.trial import Column, Trial

_LARGEST_LOGARITHM = 300


@dataclass(frozen=True)
class World:
    """One truth about one outcome, and the analysis that it is simulated for."""

    plan: Plan
    spec: Analysis
    outcome: str
    truth: Truth

    @cached_property
    def arms(self) -> tuple[str, ...]:
        return self.truth.arms(self.plan, self.spec)

    @cached_property
    def schedule(self) -> Occasions:
        return occasions(self.plan, self.outcome)

    @property
    def logged(self) -> bool:
        """Whether the truth describes the outcome's logarithm, as the analysis does."""
        return self.spec.logged

    @cached_property
    def means(self) -> Floats:
        """(arms, T)."""
        truth, times = self.truth, np.array(self.schedule.times)
        if truth.means is not None:
            return np.array([truth.means[arm] for arm in self.arms])
        parted = truth.slope_difference * (times - self.schedule.start) * self.schedule.follow_up
        return np.asarray(truth.intercept + truth.slope * times + (np.arange(len(self.arms)) > 0)[:, None] * parted)

    @cached_property
    def covariance(self) -> Floats:
        """Of one person's values, given their cluster: (T, T)."""
        truth, times = self.truth, np.array(self.schedule.times)
        if truth.covariance is not None:
            return np.array(truth.covariance)
        effects = np.column_stack([np.full(len(times), truth.sd_intercept), truth.sd_slope * times])
        sd, order = np.ones(len(times)) * np.array(truth.sd_residual), np.arange(len(times))
        residual = np.outer(sd, sd) * truth.autocorrelation ** np.abs(order[:, None] - order)
        return np.asarray(effects @ np.array([[1, truth.correlation], [truth.correlation, 1]]) @ effects.T + residual)

    @cached_property
    def contrasts(self) -> tuple[Contrast, ...]:
        """Those that some hypothesis is about."""
        design = self.plan.design
        made = {each.name: each for each in self.spec.arm_contrasts(design, self.arms)}
        chosen = [hypothesis.contrast for hypothesis in self.spec.hypothesis] or [()]
        tested = {name for own in chosen for name in tested_among(design, list(made), own)}
        if absent := [name for own in chosen for name in own if name not in made]:
            raise AnalysisError(f"the simulated arms do not give '{absent[0]}'. List all arms under 'design.arms'")
        return tuple(each for name, each in made.items() if name in tested)

    def true_value(self, quantity: str, contrast: Contrast, visit: str | None) -> float:
        """What the analysis aims at, as a logarithm for a ratio; NaN where the truth does not say."""
        visits = self.spec.averages.get(str(visit), (visit,))
        if not set(visits) <= set(self.schedule.labels):
            return np.nan
        means = self.means[:, [self.schedule.labels.index(each) for each in visits]]
        if quantity in ("ratio", "ratio_in_change") and not self.logged:
            means = np.log(np.where(means > 0, means, np.nan))
        # The arms share their baseline, so a difference in change equals the difference.
        effect = float(contrast.of(dict(zip(self.arms, means.mean(axis=1), strict=True))))
        if quantity in ("difference", "difference_in_change", "ratio", "ratio_in_change"):
            return effect
        if quantity == "d_between":
            before = np.array(self.schedule.baseline)
            variance = self.covariance[np.ix_(before, before)].mean()
            share = self._weights[self._has_clusters].sum() / self._weights.sum()
            return float(effect / np.sqrt(variance + share * self.truth.sd_cluster**2))
        return np.nan

    def simulate(self, replicates: int, rng: np.random.Generator) -> Trial:
        """All trials share one set of places in the arms, and so one design matrix. An empty place has no values."""
        truth = self.truth
        arm, rank, filled = self._places(replicates, rng)
        shape = (replicates, len(arm), len(self.schedule.times))
        values = rng.standard_normal(shape) @ symmetric_root(self.covariance)
        values += self.means[arm]
        cluster = self._clusters(arm, rank)
        if cluster is not None:
            shared = rng.normal(0, truth.sd_cluster, (replicates, cluster.max() + 1))[:, cluster]
            values += (shared * (cluster >= 0))[:, :, None]
        if (chance := self._by_occasion(truth.missing)).any():
            np.putmask(values, rng.random(shape, np.float32) < chance.astype(np.float32), np.nan)
        if (chance := self._by_occasion(truth.dropout)).any():
            self._drop_out(values, chance, rng)
        values[~filled] = np.nan
        if self.logged and (np.abs(values) > _LARGEST_LOGARITHM).any():
            raise AnalysisError("with 'transform: log' the truth describes logarithms, and these are too large")
        # Unrelated to the outcome, and with two values, so that they suit every function of a formula.
        columns = {name: Column.of_person(1.0 + rng.integers(2, size=shape[:2])) for name in self.spec.covariates}
        trial = Trial(
            self.plan,
            np.arange(1, len(arm) + 1).astype(str),
            self.arms,
            arm,
            cluster,
            columns,
            randomisation=randomisation_of(arm, cluster),
        )
        return self._with_values(trial, np.exp(values) if self.logged else values)

    @property
    def _weights(self) -> Floats:
        return np.array(self.truth.weights(len(self.arms)))

    @property
    def _has_clusters(self) -> Bools:
        """(arms,)."""
        stated = self.plan.design.clustered_arms
        if stated and not set(stated) & set(self.arms):
            raise AnalysisError("none of the simulated arms is in 'clustered_arms'. List all arms under 'design.arms'")
        return np.isin(self.arms, stated or self.arms)

    def _places(self, replicates: int, rng: np.random.Generator) -> tuple[Ints, Ints, Bools]:
        """Each place's arm and rank in it (n,), and whether somebody fills it (R, n)."""
        total, count = self.truth.participants, len(self.arms)
        assert total is not None
        shares = self._weights / self._weights.sum()
        planned, left = np.divmod((total * shares).round(9), 1)
        planned[np.argsort(-left, kind="stable")[: total - int(planned.sum())]] += 1
        sizes = np.tile(planned.astype(int), (replicates, 1))
        if self.truth.allocation == "coin":
            sizes = rng.multinomial(total, shares, replicates)
        most = np.maximum(sizes.max(axis=0), 1)
        arm, rank = np.repeat(np.arange(count), most), np.concatenate([np.arange(size) for size in most])
        return arm, rank, rank < sizes[:, arm]

    def _clusters(self, arm: Ints, rank: Ints) -> Ints | None:
        size, count = self.truth.cluster_size, len(self.arms)
        if size is None:
            return None
        # Across arms, people enrol in turn, each arm at its own pace, so that every cluster has the trial's ratio.
        turn = (rank * count + arm) * (self._weights.mean() / self._weights)[arm]
        codes = rank // size * count + arm if self.truth.clusters == "within_arms" else turn.round(9) // size
        return np.where(self._has_clusters[arm], np.unique(codes, return_inverse=True)[1], -1)

    def _by_occasion(self, chance: float | tuple[float, ...]) -> Floats:
        return np.array(chance) if isinstance(chance, tuple) else chance * np.array(self.schedule.follow_up, float)

    def _drop_out(self, values: Floats, chance: Floats, rng: np.random.Generator) -> None:
        """Leaving depends on observed values alone, so the data are missing at random."""
        sd = np.sqrt(np.diag(self.covariance) + self.truth.sd_cluster**2)
        last, gone = np.zeros(values.shape[:2]), np.zeros(values.shape[:2], bool)
        for t, base in enumerate(chance):
            tilted = base * self.truth.dropout_odds_ratio ** last.clip(-40, 40)
            gone |= rng.random(last.shape) * (1 - base + tilted) < tilted
            values[gone, t] = np.nan
            last = np.where(np.isnan(values[:, :, t]), last, (values[:, :, t] - self.means[0, t]) / sd[t])

    def _with_values(self, trial: Trial, values: Floats) -> Trial:
        visits = tuple(label for label in self.schedule.labels if label is not None)
        if len(visits) < values.shape[2]:
            trial, values = replace(trial, baselines={self.outcome: values[:, :, 0]}), values[:, :, 1:]
        if visits != trial.visits:
            values, own = np.full((*values.shape[:2], len(trial.visits)), np.nan), values
            values[:, :, trial.index(visits)] = own
        return trial.with_outcome(self.outcome, values)
