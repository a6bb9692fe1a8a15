"""Analyses that differ only in their effect fit the same cost model to the same samples. It is fitted once."""

import hashlib

import numpy as np

from sap_pipeline.stats.generalised.engine import fit_generalised
from sap_pipeline.stats.generalised.model import GeneralisedFit, GeneralisedModel, Sample

_MOST_FITS = 64  # each is a chunk of replicates' coefficients, and holds no participant's values
_fits: dict[tuple[GeneralisedModel, bytes], GeneralisedFit] = {}


def remembered_fit(sample: Sample, model: GeneralisedModel) -> GeneralisedFit:
    """`fit_generalised`, which depends on nothing but these two."""
    key = model, _digest(sample)
    if key not in _fits:
        if len(_fits) >= _MOST_FITS:
            del _fits[next(iter(_fits))]
        _fits[key] = fit_generalised(sample, model)
    return _fits[key]


def _digest(sample: Sample) -> bytes:
    digest = hashlib.sha256()
    for name, array in vars(sample).items():
        if array is not None:
            digest.update(f"{name}{np.shape(array)}".encode())
            digest.update(np.ascontiguousarray(array).data)
    return digest.digest()
