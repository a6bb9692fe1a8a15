"""Random streams that depend on the plan's seed and a step's name, and on nothing else."""

import hashlib
import json

import numpy as np


def stream(seed: int, *step: str | int) -> np.random.Generator:
    """For example `stream(plan.seed, "bootstrap", analysis, outcome, chunk_number)`."""
    digest = hashlib.sha256(json.dumps([seed, *step]).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))
