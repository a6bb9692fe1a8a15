"""Draws of a category given its predictors, from multinomial or proportional-odds logistic regression.

Coefficients are drawn from the normal approximation at their posterior mode. A weak prior keeps that finite where
a predictor separates the categories (compare White, Daniel and Royston 2010).
"""

import itertools
from functools import partial

import numpy as np
from scipy.special import expit, logit

from sap_pipeline.stats.arrays import Floats, Ints
from sap_pipeline.stats.imputation.numbers import Draw
from sap_pipeline.stats.imputation.regression import Regression
from sap_pipeline.stats.imputation.threads import in_threads
from sap_pipeline.stats.search.newton import Objective

_SLOPE_SD = 2.0  # of the prior, in logits for one SD of a predictor
_INTERCEPT_SD = 10.0
_CLOSE = 0.01  # squared length of the last Newton step, in posterior SDs
_MOST_STEPS = 200
_CELLS_A_THREAD = 50_000  # of the Hessians; with fewer, handing over costs more than it saves


def multinomial(model: Regression, rng: np.random.Generator) -> Draw:
    """log P(y = k) / P(y = first) = x'b_k, for the C observed categories. With two this is logistic regression."""
    categories, codes = np.unique(model.response, return_inverse=True)
    equations = len(categories) - 1
    prior = np.tile(_prior_precision(model), equations)
    observed, wanted = model.all_predictors()
    loss = partial(_multinomial_loss, observed, codes)
    mode, drawn = _draw_at_mode(loss, prior, np.zeros(prior.shape), model.start, rng, model.cores)
    cumulative = _multinomial_probabilities(drawn, wanted).cumsum(axis=1)[:, :-1]
    return Draw(categories[_pick(cumulative, rng)], drawn.reshape(len(drawn), equations, -1), mode)


def _multinomial_probabilities(theta: Floats, x: Floats) -> Floats:
    """(m, C, people), from coefficients (m, (C - 1) p) and predictors (m, p, people)."""
    log_odds = theta.reshape(len(x), -1, x.shape[1]) @ x
    log_odds = np.pad(log_odds, ((0, 0), (1, 0), (0, 0)))  # the first category is the reference
    odds = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _multinomial_loss(predictors: Floats, codes: Ints, theta: Floats, which: Ints) -> tuple[Floats, Floats, Floats]:
    """Minus the log likelihood of the chains `which`, with its gradient and Hessian (Agresti 2013, chapter 8)."""
    x = predictors[which]
    probabilities = _multinomial_probabilities(theta, x)
    chains, categories, people = probabilities.shape
    value = -np.log(probabilities[:, codes, np.arange(people)]).sum(axis=1)
    chosen = codes == np.arange(1, categories)[:, None]
    gradient = ((probabilities[:, 1:] - chosen) @ x.mT).reshape(theta.shape)

    # Block (j, k) of the Hessian is the sum of (p_j [j = k] - p_j p_k) x x'.
    equations, size = categories - 1, x.shape[1]
    hessian = np.empty((chains, equations, size, equations, size))
    for j, k in itertools.combinations_with_replacement(range(equations), 2):
        weights = probabilities[:, j + 1] * ((j == k) - probabilities[:, k + 1])
        hessian[:, j, :, k] = hessian[:, k, :, j] = (x * weights[:, None]) @ x.mT
    return value, gradient, hessian.reshape(chains, equations * size, equations * size)


def ordinal(model: Regression, rng: np.random.Generator) -> Draw:
    """logit P(y <= k) = cut k - x'b (McCullagh 1980). The parameters are the cuts, in place of an intercept, and b."""
    categories, codes = np.unique(model.response, return_inverse=True)
    cuts, precision = len(categories) - 1, _prior_precision(model)
    prior = np.concatenate([precision[:, :1].repeat(cuts, axis=1), precision[:, 1:]], axis=1)
    no_effects = np.zeros(prior.shape)
    no_effects[:, :cuts] = logit(np.bincount(codes).cumsum()[:-1] / len(codes))
    observed, wanted = model.all_predictors()
    loss = partial(_ordinal_loss, observed[:, 1:], codes)
    mode, drawn = _draw_at_mode(loss, prior, no_effects, model.start, rng, model.cores)
    ordered_cuts = np.sort(drawn[:, :cuts])  # a draw can make two of them cross
    cumulative = expit(ordered_cuts[:, :, None] - drawn[:, None, cuts:] @ wanted[:, 1:])
    return Draw(categories[_pick(cumulative, rng)], drawn[:, None, cuts - 1 :], mode)


def _ordinal_loss(predictors: Floats, codes: Ints, theta: Floats, which: Ints) -> tuple[Floats, Floats, Floats]:
    """As `_multinomial_loss`. A value's probability is that of being below its upper cut, less below its lower one."""
    x, cuts = predictors[which], int(codes.max())

    def rows_of(cut: Ints) -> Floats:
        """(m, K, people): the parameters times these give the log odds of being below each person's `cut`."""
        indicators = 1.0 * (cut == np.arange(cuts)[:, None])
        return np.concatenate([np.tile(indicators, (len(x), 1, 1)), -x], axis=1)

    upper_rows, lower_rows = rows_of(codes), rows_of(codes - 1)
    upper = np.where(codes == cuts, 1.0, expit(theta[:, None] @ upper_rows))
    lower = np.where(codes == 0, 0.0, expit(theta[:, None] @ lower_rows))
    probability = upper - lower
    upper_score = upper_rows * (upper * (1 - upper) / probability)
    lower_score = lower_rows * (lower * (1 - lower) / probability)
    score = upper_score - lower_score
    hessian = score @ score.mT - (upper_score * (1 - 2 * upper)) @ upper_rows.mT
    hessian += (lower_score * (1 - 2 * lower)) @ lower_rows.mT
    return -np.log(probability).sum(axis=(1, 2)), -score.sum(axis=2), hessian


def _prior_precision(model: Regression) -> Floats:
    """(m, p). Cluster effects keep the precision that the chain drew for them."""
    precision = np.full((len(model.observed), len(model.shared.places)), _SLOPE_SD**-2)
    precision[:, precision.shape[1] - model.shared.clusters :] = model.cluster_precision
    precision[:, 0] = _INTERCEPT_SD**-2
    return precision


def _draw_at_mode(
    loss: Objective, prior: Floats, cold: Floats, warm: Floats | None, rng: np.random.Generator, cores: int
) -> tuple[Floats, Floats]:
    """The posterior mode (m, K), and a draw around it. `loss` is minus the log likelihood.

    `prior` (m, K) holds normal precisions. The search starts from `warm`, the last round's mode, or else from `cold`.

    The problem is strictly convex and the mode is needed only to a fraction of the draw's spread, so this takes plain
    halved Newton steps. `stats.newton` would spend most of an imputation's time on guarding against saddles.
    """
    mode = (warm if warm is not None and warm.shape == cold.shape else cold).copy()
    step, best, chains = np.zeros(cold.shape), np.full(len(cold), np.inf), np.arange(len(cold))
    information, diagonal = np.empty((*cold.shape, cold.shape[1])), np.arange(cold.shape[1])
    threads = int(np.clip(information.size // _CELLS_A_THREAD, 1, cores))

    def converges(part: slice) -> bool:
        active = chains[part]
        for _ in range(_MOST_STEPS):
            theta = mode[active] + step[active]
            with np.errstate(all="ignore"):
                value, gradient, hessian = loss(theta, active)
            value, gradient = value + (prior[active] * theta**2).sum(axis=1) / 2, gradient + prior[active] * theta
            hessian[:, diagonal, diagonal] += prior[active]
            better = value < best[active]
            moved, stayed = active[better], active[~better]
            mode[moved], best[moved], information[moved] = theta[better], value[better], hessian[better]
            step[moved] = -np.linalg.solve(hessian[better], gradient[better, :, None])[:, :, 0]
            step[stayed] /= 2
            decrement = -(step[moved] * gradient[better]).sum(axis=1)
            active = np.concatenate([moved[decrement > _CLOSE], stayed])
            if not len(active):
                return True
        return False

    if not all(in_threads(converges, len(cold), threads)):
        if warm is None:
            raise np.linalg.LinAlgError("the logistic model did not converge")
        return _draw_at_mode(loss, prior, cold, None, rng, cores)
    normal = rng.standard_normal((*cold.shape, 1))

    def deviations(part: slice) -> Floats:
        # Noise with covariance I, solved against I, has covariance I^-1, where I is the information.
        noise = np.linalg.cholesky(information[part]) @ normal[part]
        return np.linalg.solve(information[part], noise)[:, :, 0]

    return mode, mode + step + np.concatenate(in_threads(deviations, len(cold), threads))


def _pick(cumulative: Floats, rng: np.random.Generator) -> Ints:
    """A category (m, w) from cumulative probabilities (m, categories - 1, w)."""
    return np.asarray((rng.random(cumulative[:, :1].shape) > cumulative).sum(axis=1))
