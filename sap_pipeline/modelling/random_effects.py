"""Random effects' standard deviations and correlations, as quantities."""

import numpy as np

from sap_pipeline.modelling.fit import Key, Series
from sap_pipeline.stats.arrays import Floats, divide


def effects_series(participant: Floats, cluster: Floats) -> dict[Key, Series]:
    """From the two levels' covariances (R, q, q) and (R, c, c)."""
    series = {}
    for level, matrix in (("participant", participant), ("cluster", cluster)):
        sd = np.sqrt(np.diagonal(matrix, axis1=1, axis2=2))
        for index, effect in enumerate(("intercept", "slope")[: sd.shape[1]]):
            series[Key(f"sd_{effect}", given=(("random", level),))] = Series(sd[:, index])
        if sd.shape[1] == 2:
            series[Key("correlation", given=(("random", level),))] = Series(divide(matrix[:, 0, 1], sd.prod(axis=1)))
    return series
