"""Which analyses are worth running side by side, each whole on one core. No result depends on it."""

import itertools
from collections.abc import Iterator, Sequence

from sap_pipeline.modelling.fit import Task
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.trial.trial import Trial

_SMALL_TRIAL = 5_000  # participants times visits


def batches(tasks: Sequence[Task[Analysis]], trial: Trial) -> Iterator[list[Task[Analysis]]]:
    """The tasks in order. One that is alone in its batch shares out its own replicates instead."""
    small = trial.size * len(trial.visits) <= _SMALL_TRIAL
    for together, group in itertools.groupby(tasks, lambda task: small and _is_short(task)):
        run = list(group)
        yield from [run] if together else ([task] for task in run)


def _is_short(task: Task[Analysis]) -> bool:
    """A bootstrap is, if it is one of several outcomes' and imputes nothing anew."""
    spec = task.spec
    resampled = spec.bootstrap and (len(spec.subjects) == 1 or task.plan.imputations_per_sample(spec))
    return not resampled and not spec.reads_results
