"""Where chunks of replicates are computed: in this process, on other cores, or on a Dask cluster."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from sap_pipeline.errors import Problem, SapError
from sap_pipeline.runtime import cluster
from sap_pipeline.runtime.progress import Progress

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

_START_SECONDS = 2.0  # to start processes and import the numerics in them
_SEND_SECONDS = 0.3  # to send one map's work to processes that are running


@dataclass
class _Ledger:
    """Processes are started once the time that they would have saved, and will save, covers their start."""

    started: bool = False
    forgone: float = 0.0

    def pays(self, saving: float) -> bool:
        return saving > _SEND_SECONDS and (self.started or self.forgone + saving > _START_SECONDS)


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None  # None: all cores, where that pays
    scheduler: str | None = None
    progress: Progress = field(default_factory=Progress)
    _ledger: _Ledger = field(default_factory=_Ledger, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.jobs is not None and (not isinstance(self.jobs, int) or self.jobs < 1):
            fix = "Give 1 or more, or leave it out."
            raise SapError(Problem("jobs", f"{self.jobs!r} is not a number of cores.", fix))
        if self.scheduler is not None:
            cluster.check(self.scheduler)

    def map(self, function: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]:
        """Results in the chunks' order. The function and chunks must pickle, and must not depend on `jobs`."""
        work = partial(_on_one_thread, function)
        results: Iterator[Result]
        if self.scheduler is not None:
            results = cluster.send(self.scheduler, work, chunks)
        elif self.jobs == 1 or len(chunks) < 2:
            results = map(work, chunks)
        elif self.jobs is None:
            results = self._where_it_pays(work, chunks)
        else:
            results = _in_processes(work, chunks, self.jobs)
        for done, result in enumerate(results, 1):
            self.progress.advance(done, len(chunks))
            yield result

    def _where_it_pays(self, work: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]:
        """Compute chunks here until their pace shows that the rest is worth sharing out."""
        from joblib import cpu_count

        cores, ledger, latest = cpu_count(), self._ledger, deque[float](maxlen=2)
        for done, chunk in enumerate(chunks, 1):
            started = time.process_time()
            result = work(chunk)
            latest.append(time.process_time() - started)
            yield result
            left = len(chunks) - done
            # A quick first chunk says little: most of its time may have gone on imports.
            if left > 1 and (done > 1 or latest[0] > _START_SECONDS):
                gain = min(latest) * (1 - 1 / min(cores, left))
                if ledger.pays(gain * left):
                    ledger.started = True
                    yield from _in_processes(work, chunks[done:], cores)
                    return
                ledger.forgone += gain


def _on_one_thread(function: Callable[[Chunk], Result], chunk: Chunk) -> Result:
    """BLAS threads only slow small matrices down, and their number changes the rounding."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return function(chunk)


def _in_processes(work: Callable[[Chunk], Result], chunks: Sequence[Chunk], jobs: int) -> Iterator[Result]:
    from concurrent.futures import BrokenExecutor

    from joblib import Parallel, cpu_count, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1):
        # Without `max_nbytes=None`, joblib would pass participants' data through temporary files.
        parallel = Parallel(min(jobs, max(2, cpu_count())), return_as="generator", max_nbytes=None)
    try:
        yield from parallel(delayed(work)(chunk) for chunk in chunks)
    except BrokenExecutor:
        message = "A worker process ended abruptly, most likely for lack of memory."
        raise SapError(Problem("--jobs", message, "Run again with fewer jobs, or with --jobs 1.")) from None
