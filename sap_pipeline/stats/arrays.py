"""Array types and the batched operations that every fitter needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def einsum(subscripts: str, *operands: NDArray[Any]) -> Floats:
    """`numpy.einsum` with a known result type."""
    return np.asarray(np.einsum(subscripts, *operands))


def take(array: NDArray[Any], replicates: Ints | slice) -> NDArray[Any]:
    """Some replicates of an array. A leading axis of length 1 is shared by all and stays."""
    return array if len(array) == 1 else array[replicates]


def chunks(total: int, size: int) -> list[slice]:
    """Slices of at most `size` that cover `total` items in order."""
    return [slice(first, min(first + size, total)) for first in range(0, total, size)]


def divide(top: NDArray[Any] | float, bottom: NDArray[Any] | float) -> Floats:
    """A quotient that is NaN, without a warning, where the divisor is zero."""
    return np.asarray(top / np.where(np.asarray(bottom) == 0, np.nan, bottom))


def available_mean(values: Floats, axis: int = -1) -> Floats:
    """The mean of the values that are not missing; NaN where there is none."""
    return divide(np.nansum(values, axis=axis), (~np.isnan(values)).sum(axis=axis))


def moments(values: Floats, counts: Floats) -> tuple[Floats, Floats, Floats]:
    """Size, mean and sample variance over the last axis, each value repeated `counts` times; NaN is skipped."""
    weights = np.where(np.isnan(values), 0.0, counts)
    filled = np.nan_to_num(values)
    size = weights.sum(axis=-1)
    mean = divide((weights * filled).sum(axis=-1), size)
    squares = (weights * (filled - mean[..., None]) ** 2).sum(axis=-1)
    return size, mean, divide(squares, np.maximum(size - 1, 0))


def invert_positive(matrices: Floats) -> tuple[Floats, Floats]:
    """Inverses (..., k, k) and log determinants (...). A matrix that is not positive definite gets I and NaN."""
    identity = np.eye(matrices.shape[-1])
    sound = np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))
    if not sound.all():
        matrices = np.where(sound[..., None, None], matrices, identity)
    try:
        factor, inverse = np.linalg.cholesky(matrices), np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        values = np.linalg.eigvalsh(matrices)
        sound = sound & (values[..., 0] > 1e-13 * np.abs(values[..., -1]))
        matrices = np.where(sound[..., None, None], matrices, identity)
        factor, inverse = np.linalg.cholesky(matrices), np.linalg.inv(matrices)
    log_determinant = 2 * np.log(np.diagonal(factor, axis1=-2, axis2=-1)).sum(axis=-1)
    return inverse, np.where(sound, log_determinant, np.nan)


def symmetric_root(covariance: Floats) -> Floats:
    """The square root that a singular matrix has too."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)


def patterns_of(flags: Bools) -> list[tuple[Ints, Ints]]:
    """For each distinct row of flags (n, T) that has any set: the people who share it, and its flagged visits."""
    distinct, pattern, sizes = np.unique(flags, axis=0, return_inverse=True, return_counts=True)
    groups = np.split(np.argsort(pattern, kind="stable"), sizes.cumsum()[:-1])
    return [(people, np.flatnonzero(row)) for people, row in zip(groups, distinct, strict=True) if row.any()]
