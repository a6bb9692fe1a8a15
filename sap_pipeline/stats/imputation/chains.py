"""Chained equations (van Buuren and Groothuis-Oudshoorn 2011), with all chains advanced together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, divide
from sap_pipeline.stats.imputation.categories import multinomial, ordinal
from sap_pipeline.stats.imputation.counts import matched_rates
from sap_pipeline.stats.imputation.numbers import Draw, normal, pmm
from sap_pipeline.stats.imputation.regression import Regression, SharedPredictors

_METHODS = {"pmm": pmm, "normal": normal, "logistic": multinomial, "multinomial": multinomial, "ordinal": ordinal}
# Cluster variance over residual variance has a scaled inverse chi-square prior with this scale and one df.
_CLUSTER_RATIO = 0.05


@dataclass(frozen=True)
class Feature:
    """Columns that can serve as predictors, and are computed again whenever one of their sources is drawn."""

    sources: tuple[int, ...]  # variables
    build: Callable[[Floats], Floats]  # values (m, V, n) -> (m, k, n)


@dataclass(frozen=True)
class Equation:
    target: int
    method: str
    predictors: Ints  # among all features' columns, in order
    wanted: Bools  # (n,) the values to draw
    seen: Bools  # (n,) the values to fit to
    log_offset: float | None = None  # c, if the model is of log(value + c)
    exposure: int | None = None  # the variable over which a count ran, if it is matched on its rate


@dataclass(frozen=True)
class System:
    values: Floats  # (V, n), NaN where missing
    features: Sequence[Feature]
    equations: Sequence[Equation]  # in the order in which they are visited
    clusters: Floats  # (G, n) indicators; G may be 0
    iterations: int
    donors: int


class EquationFailed(Exception):
    """Its argument is the variable whose model could not be fitted."""


def known_columns(values: Floats, features: Sequence[Feature]) -> tuple[Floats, Ints]:
    """All features' columns (P, n) from the observed values, NaN where unknown, and each column's feature (P,)."""
    parts = [feature.build(values[None])[0] for feature in features]
    return np.concatenate(parts), np.repeat(np.arange(len(parts)), [len(part) for part in parts])


def standardiser(columns: Floats) -> tuple[Floats, Floats]:
    """Centres and scales (P, 1). A column that does not vary has an infinite scale, which makes it zero."""
    known = np.maximum((~np.isnan(columns)).sum(axis=1, keepdims=True), 1)
    centre = np.nansum(columns, axis=1, keepdims=True) / known
    scale = np.sqrt(np.nansum((columns - centre) ** 2, axis=1, keepdims=True) / known)
    return centre, np.where(scale > 1e-12 * np.abs(centre), scale, np.inf)


def run_chains(system: System, chains: int, rng: np.random.Generator, cores: int = 1) -> tuple[Floats, Floats]:
    """The completed values (m, V, n), and the mean of each equation's draws (m, equations, iterations).

    An opening round predicts each variable only from those that are complete or already drawn. Chains then start
    near their target even where two variables are almost copies, which random starts would take very long to forget.
    No draw depends on `cores`.
    """
    state, groups = _Chains(system, chains), len(system.clusters)
    traces = np.empty((chains, len(system.equations), system.iterations + 1))
    cluster_precision = np.full((len(system.equations), chains, 1), 1 / _CLUSTER_RATIO)
    modes: dict[int, Floats | None] = {}
    for iteration in range(system.iterations + 1):
        for position, equation in enumerate(system.equations):
            response = system.values[equation.target, equation.seen]
            if response.min() == response.max() and (equation.exposure is None or not response.any()):
                drawn = np.full((chains, int(equation.wanted.sum())), response[0])
            else:
                model = Regression(
                    response,
                    *state.predictors(equation),
                    cluster_precision[position],
                    system.donors,
                    start=modes.get(position),
                    opening=not iteration,
                    cores=cores,
                )
                try:
                    draw = _draw(equation, model, state.values, rng)
                except np.linalg.LinAlgError:
                    raise EquationFailed(equation.target) from None
                drawn, modes[position] = draw.values, draw.mode
                if groups:
                    effects = draw.coefficients[:, :, -groups:].reshape(chains, -1)
                    squares = _CLUSTER_RATIO + (effects**2).sum(axis=1)
                    cluster_precision[position, :, 0] = rng.chisquare(1 + effects.shape[1], chains) / squares
            state.fill(equation, drawn)
            traces[:, position, iteration] = drawn.mean(axis=1)
    return state.values, traces[:, :, 1:]


class _Chains:
    """Each chain's current `values` (m, V, n), and the standardised predictors that follow from them."""

    def __init__(self, system: System, chains: int) -> None:
        known, owner = known_columns(system.values, system.features)
        self.centre, self.scale = standardiser(known)
        self.clusters, self.values = system.clusters, np.tile(system.values, (chains, 1, 1))
        self.columns = np.tile(np.nan_to_num((known - self.centre) / self.scale), (chains, 1, 1))  # (m, P, n)
        self.dependants = {
            equation.target: [
                (feature, np.flatnonzero(owner == index))
                for index, feature in enumerate(system.features)
                if equation.target in feature.sources
            ]
            for equation in system.equations
        }
        self.waiting = np.zeros(len(known), int)  # for each column, its sources that have not been drawn yet
        for _, own in (entry for entries in self.dependants.values() for entry in entries):
            self.waiting[own] += 1
        self.is_complete = self.waiting == 0
        self.shared: dict[tuple[int, int], SharedPredictors] = {}

    def predictors(self, equation: Equation) -> tuple[SharedPredictors, Floats, Floats]:
        """Those that are ready, as `Regression` takes them."""
        ready = equation.predictors[self.waiting[equation.predictors] <= 0]
        is_complete, key = self.is_complete[ready], (equation.target, len(ready))
        chains, _, people = self.columns.shape
        if key not in self.shared:
            rows = np.vstack([np.ones(people), self.columns[0, ready[is_complete]], self.clusters])
            places = np.concatenate([[True], is_complete, np.ones(len(self.clusters), bool)])
            self.shared[key] = SharedPredictors(
                rows[:, equation.seen], rows[:, equation.wanted], places, len(self.clusters)
            )
        # One pass over flat positions is faster than one for each axis, and "clip" spares a check of each.
        flat, firsts = self.columns.reshape(chains, -1), ready[~is_complete, None] * people
        observed, wanted = (
            flat.take(firsts + np.flatnonzero(who), axis=1, mode="clip") for who in (equation.seen, equation.wanted)
        )
        return self.shared[key], observed, wanted

    def fill(self, equation: Equation, drawn: Floats) -> None:
        self.values[:, equation.target, equation.wanted] = drawn
        for feature, own in self.dependants[equation.target]:
            fresh = (feature.build(self.values) - self.centre[own]) / self.scale[own]
            self.columns[:, own] = np.where(np.isnan(fresh), 0, fresh)
            self.waiting[own] -= 1


def _draw(equation: Equation, model: Regression, values: Floats, rng: np.random.Generator) -> Draw:
    """On the equation's own scale. `values` (m, V, n) are the chains' current ones."""
    if equation.exposure is not None:
        exposure = values[:, equation.exposure]
        return matched_rates(model, exposure[0, equation.seen], exposure[:, equation.wanted], rng)
    method, offset = _METHODS[equation.method], equation.log_offset
    if offset is None:
        return method(model, rng)
    draw = method(replace(model, response=np.log(model.response + offset)), rng)
    return replace(draw, values=np.exp(draw.values) - offset if draw.donors is None else model.response[draw.donors])


def r_hat(traces: Floats) -> float:
    """The potential scale reduction of chains (m, iterations) (Gelman and Rubin 1992); NaN if they do not vary."""
    length = traces.shape[1]
    if length < 2 or np.ptp(traces) == 0:
        return np.nan
    within, between = traces.var(axis=1, ddof=1).mean(), traces.mean(axis=1).var(ddof=1)
    return float(np.sqrt((length - 1) / length + divide(between, within)))
