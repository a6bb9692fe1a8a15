"""Chained equations (van Buuren and Groothuis-Oudshoorn 2011), with all chains advanced together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, divide
from sap_pipeline.stats.imputation.categories import multinomial, ordinal
from sap_pipeline.stats.imputation.counts import matched_rates
from sap_pipeline.stats.imputation.numbers import Draw, Regression, normal, pmm
from sap_pipeline.stats.imputation.threads import in_threads

_METHODS = {"pmm": pmm, "normal": normal, "logistic": multinomial, "multinomial": multinomial, "ordinal": ordinal}
# Cluster variance over residual variance has a scaled inverse chi-square prior with this scale and one df.
_CLUSTER_RATIO = 0.05
_CELLS_A_THREAD = 50_000  # of a regression's predictors; with fewer, handing over costs more than it saves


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
    known, owner = known_columns(system.values, system.features)
    centre, scale = standardiser(known)
    groups, people = system.clusters.shape
    start = np.concatenate([np.nan_to_num((known - centre) / scale), system.clusters, np.ones((1, people))])
    columns, values = np.tile(start, (chains, 1, 1)), np.tile(system.values, (chains, 1, 1))
    dependants = {
        equation.target: [
            (feature, np.flatnonzero(owner == index))
            for index, feature in enumerate(system.features)
            if equation.target in feature.sources
        ]
        for equation in system.equations
    }
    waiting = np.zeros(len(known), int)  # for each column, its sources that have not been drawn yet
    for _, own in (entry for entries in dependants.values() for entry in entries):
        waiting[own] += 1

    traces = np.empty((chains, len(system.equations), system.iterations + 1))
    shrinkage = np.full((len(system.equations), chains, 1), 1 / _CLUSTER_RATIO)
    modes: dict[int, Floats | None] = {}
    for iteration in range(system.iterations + 1):
        for position, equation in enumerate(system.equations):
            seen = equation.seen
            response = system.values[equation.target, seen]
            if response.min() == response.max() and (equation.exposure is None or not response.any()):
                drawn = np.full((chains, int(equation.wanted.sum())), response[0])
            else:
                ready = equation.predictors[waiting[equation.predictors] <= 0]
                chosen = np.concatenate([[len(start) - 1], ready, len(known) + np.arange(groups)])
                precision = np.zeros((chains, len(chosen)))
                precision[:, 1 + len(ready) :] = shrinkage[position]
                threads = int(np.clip(precision.size * people // _CELLS_A_THREAD, 1, cores))
                observed, wanted = _predictors(columns, chosen, (seen, equation.wanted), threads)
                model = Regression(
                    response, observed, wanted, precision, system.donors, modes.get(position), not iteration, threads
                )
                try:
                    draw = _draw(equation, model, values, rng)
                except np.linalg.LinAlgError:
                    raise EquationFailed(equation.target) from None
                drawn, modes[position] = draw.values, draw.mode
                if groups:
                    effects = draw.coefficients[:, :, -groups:].reshape(chains, -1)
                    squares = _CLUSTER_RATIO + (effects**2).sum(axis=1)
                    shrinkage[position, :, 0] = rng.chisquare(1 + effects.shape[1], chains) / squares
            values[:, equation.target, equation.wanted] = drawn
            traces[:, position, iteration] = drawn.mean(axis=1)
            for feature, own in dependants[equation.target]:
                fresh = (feature.build(values) - centre[own]) / scale[own]
                columns[:, own] = np.where(np.isnan(fresh), 0, fresh)
                waiting[own] -= 1
    return values, traces[:, :, 1:]


def _predictors(columns: Floats, chosen: Ints, groups: Sequence[Bools], threads: int) -> list[Floats]:
    """(m, chosen, people) of (m, P, n), for each group of people."""
    # One pass over flat positions is four times faster than one for each axis.
    flat = columns.reshape(len(columns), -1)
    positions = [chosen[:, None] * len(people) + np.flatnonzero(people) for people in groups]
    taken: list[Floats] = [np.empty((len(flat), *each.shape)) for each in positions]

    def take(part: slice) -> None:
        for each, into in zip(positions, taken, strict=True):
            flat[part].take(each, axis=1, mode="wrap", out=into[part])

    in_threads(take, len(flat), threads)
    return taken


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
