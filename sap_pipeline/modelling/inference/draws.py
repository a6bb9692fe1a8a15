"""An analysis's quantities in each replicate, and joining chunks of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from sap_pipeline.modelling.fit import Draws, Fit, Series, Task
from sap_pipeline.modelling.inference.contrasts import contrast
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.stats.linear import Joint
from sap_pipeline.trial.trial import Trial

Arrays = TypeVar("Arrays", Series, Joint)


def draws_of(task: Task[Analysis], trial: Trial, fit: Fit) -> Draws:
    """Contrast the fit to one chunk of replicates."""
    series, joint = contrast(task, trial, fit)
    size = trial.replicates
    return Draws(
        {key: _filled(each, size) for key, each in series.items()},
        {key: _filled(each, size) for key, each in joint.items()},
        np.broadcast_to(False if fit.failed is None else fit.failed, size),
        fit.failure,
        {term: np.broadcast_to(share, size) for term, share in fit.shares.items()},
        fit,
    )


def join(parts: Sequence[Draws]) -> Draws:
    """Chunks' draws, end to end. Quantities that some chunk lacks are left out."""
    first = parts[0]
    series = {key: [part.series[key] for part in parts] for key in first.series if all(key in p.series for p in parts)}
    joint = {key: [part.joint[key] for part in parts] for key in first.joint if all(key in p.joint for p in parts)}
    return Draws(
        {key: _joined(each) for key, each in series.items()},
        {key: _joined(each) for key, each in joint.items() if len({test.estimate.shape[1] for test in each}) == 1},
        np.concatenate([part.failed for part in parts]),
        next((part.failure for part in parts if part.failed.any()), first.failure),
        {term: np.concatenate([part.shares[term] for part in parts]) for term in first.shares},
        first.first,
    )


def _filled(value: Arrays, size: int) -> Arrays:
    """With each array that all replicates share repeated for each."""
    shared = {name: array for name, array in vars(value).items() if isinstance(array, np.ndarray) and len(array) < size}
    repeated: dict[str, Any] = {name: array.repeat(size, axis=0) for name, array in shared.items()}
    return replace(value, **repeated) if repeated else value


def _joined(parts: Sequence[Arrays]) -> Arrays:
    names = [name for name, array in vars(parts[0]).items() if isinstance(array, np.ndarray)]
    joined: dict[str, Any] = {name: np.concatenate([vars(part)[name] for part in parts]) for name in names}
    return replace(parts[0], **joined)
