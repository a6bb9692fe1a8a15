"""Where chunks of replicates are computed: in this process, on other cores, or on a Dask cluster."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from typing import Any, TypeVar

from sap_pipeline.errors import Problem, SapError
from sap_pipeline.runtime import cluster
from sap_pipeline.runtime.processes import Helpers, helpers
from sap_pipeline.runtime.progress import Progress

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")


_START_SECONDS = 0.7  # of work, done or foreseen, at which helper processes are worth starting
_SEND_SECONDS = 0.15  # of work left in one map, at which it is worth sending to helpers that are running
_MOST_AT_ONCE = 3  # helpers started for a run of seconds; more would take longer to start than they save
_LONG_SECONDS = 20.0  # of work left, at which every core is used
_HEAP_BYTES = 31 * 2**20


@dataclass
class _Ledger:
    seconds: float = 0.0  # spent here on chunks that could have been shared
    helpers: Helpers | None = None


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
        if self.scheduler is not None and chunks:
            results = cluster.send(self.scheduler, work, chunks)
        elif self.jobs == 1 or len(chunks) < 2:
            results = map(work, chunks)
        elif self.jobs is None:
            results = self._where_it_pays(work, chunks)
        else:
            results = self._helpers(min(self.jobs, max(2, _cores())) - 1).share(work, chunks)
        return self._counted(results, len(chunks))

    def begin(self, function: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]:
        """As `map`, but running helpers set to work now, while this process has something else to do first."""
        if (running := self._ledger.helpers) is None or not chunks:
            return self.map(function, chunks)
        return self._counted(running.share(partial(_on_one_thread, function), chunks), len(chunks))

    def _counted(self, results: Iterator[Result], total: int) -> Iterator[Result]:
        for done, result in enumerate(results, 1):
            self.progress.advance(done, total)
            yield result

    def expect_work(self, *modules: str) -> None:
        """Seconds of work will come. Helpers start now, and import `modules` while this process does something else."""
        if self.local_cores > 1 and self._ledger.helpers is None:
            self._helpers(self.local_cores - 1).load(modules)

    @property
    def local_cores(self) -> int:
        """The cores of this machine that seconds of work may use, the present one among them."""
        return min(self.jobs or _MOST_AT_ONCE + 1, _cores()) if self.scheduler is None else 1

    def _helpers(self, count: int) -> Helpers:
        self._ledger.helpers = helpers(count)
        return self._ledger.helpers

    def _where_it_pays(self, work: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]:
        """Compute chunks here until their pace shows that the rest is worth sharing, and helpers are ready for it."""
        ledger, latest = self._ledger, deque[float](maxlen=2)
        for done, chunk in enumerate(chunks):
            # A first chunk says little about the pace: most of its time may have gone on imports.
            left = min(latest) * (len(chunks) - done) if done > 1 else 0.0
            if _cores() > 1 and done < len(chunks) - 1:
                if left > _LONG_SECONDS:
                    yield from self._helpers(_cores() - 1).share(work, chunks[done:])
                    return
                if ledger.helpers is None and done > 1 and ledger.seconds + left > _START_SECONDS:
                    self.expect_work("scipy.special")
                # Where helpers already have every core there is no more to decide, so no pace is needed.
                running = ledger.helpers
                if running and running.ready and (running.count == _cores() - 1 or left > _SEND_SECONDS):
                    yield from running.share(work, chunks[done:])
                    return
            started = time.process_time()
            result = work(chunk)
            latest.append(time.process_time() - started)
            ledger.seconds += latest[-1]
            yield result


def _on_one_thread(function: Callable[[Chunk], Result], chunk: Chunk) -> Result:
    with numerics_settings():
        return function(chunk)


@contextmanager
def numerics_settings() -> Iterator[None]:
    """BLAS threads only slow small matrices down, and their number changes the rounding."""
    _keep_freed_memory()
    with _thread_pools(len(sys.modules)).limit(limits=1):
        yield


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Finding them takes longer than a small fit. Only an import can bring another, so `modules` is the cache's key."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    """Once glibc has freed one large block, it reuses freed memory and no longer asks the system for each array."""
    bytes(_HEAP_BYTES)


@cache
def _cores() -> int:
    from loky import cpu_count

    return int(cpu_count())
