"""Find data for which no finite coefficients maximise the likelihood (Albert and Anderson 1984)."""

from dataclasses import replace

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.stats.generalised.prepare import BEYOND, Batch, Prepared

_EXTREME = 10.0  # on the link's scale; a search that follows a separating direction passes this before it stops
GAIN = 1e-6  # along a separating direction, an index that moves by less than this stands still


def separating_directions(prepared: Prepared, batch: Batch, predictors: list[Floats], unsettled: Bools) -> Floats:
    """(R, rank): for each replicate, a direction that worsens no observation's fit and improves all it can, or zeros.

    A linear programme decides (Konis 2007). It is run only where the fit failed or reached extreme predictions.
    """
    family, directions = prepared.model.family, np.zeros((len(unsettled), prepared.rank))
    if family in ("gamma", "inverse_gaussian"):
        return directions
    signs = _gaining_signs(family, batch)
    extreme = [(sign * own > _EXTREME) & (batch.present > 0) for sign, own in zip(signs, predictors, strict=True)]
    for replicate in np.flatnonzero(unsettled | np.any(extreme, axis=(0, 2, 3))):
        one = batch.take(np.array([replicate]))
        used = one.present.ravel() > 0
        rows = np.concatenate([design[0, used] for design in one.designs])
        own = np.concatenate([sign.ravel()[used] for sign in _gaining_signs(family, one)])
        directions[replicate] = gaining_direction(rows, own, prepared.gaps[:, : prepared.rank])
    return directions


def at_limit(batch: Batch, directions: Floats) -> Batch:
    """The data once the coefficients have gone without limit along `directions` (R, rank).

    What is then predicted perfectly adds nothing to the likelihood, and the rest has an ordinary maximum (Geyer 2009).
    """
    designs, offsets = [], []
    for design, offset in zip(batch.designs, batch.offsets, strict=True):
        moves = design @ directions[:, :, None]
        designs.append(np.where(np.abs(moves) > GAIN, 0.0, design))
        moves = moves.reshape(-1, *offset.shape[1:])
        offsets.append(np.where(np.abs(moves) > GAIN, np.sign(moves) * BEYOND, offset))
    return replace(batch, designs=tuple(designs), offsets=tuple(offsets))


def _gaining_signs(family: str, batch: Batch) -> list[Floats]:
    """For each index, the way in which an observation's likelihood rises for ever; 0 if it falls both ways."""
    if family == "cumulative":
        return [sign * (np.abs(offset) < BEYOND) for sign, offset in zip((1.0, -1.0), batch.offsets, strict=True)]
    return [2 * batch.response - 1 if family == "binomial" else -1.0 * (batch.response == 0)]


def gaining_direction(rows: Floats, signs: Floats, gaps: Floats) -> Floats:
    """(r,) for distinct or repeated rows (N, r) and their gaining signs (N,). No gap (C, r) between cuts may shrink."""
    from scipy.optimize import linprog

    gaining = np.unique(rows[signs != 0] * signs[signs != 0, None], axis=0)
    pinned = np.unique(rows[signs == 0], axis=0)
    rising = np.concatenate([gaining, gaps])
    direction = np.zeros(rows.shape[1])
    # One solution may leave some observations still that another could improve.
    while len(still := gaining[gaining @ direction <= GAIN]):
        found = linprog(-still.sum(axis=0), -rising, np.zeros(len(rising)), pinned, np.zeros(len(pinned)), (-1, 1))
        if not found.success or (still @ found.x).max() < 10 * GAIN:
            break
        direction = direction + found.x
    return direction
