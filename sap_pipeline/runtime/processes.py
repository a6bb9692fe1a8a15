"""Chunks of work shared between this process and helper processes on the other cores."""

import atexit
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from functools import cache
from typing import Any, TypeVar

from sap_pipeline.errors import Problem, SapError

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
_IDLE_SECONDS = 300  # after which a helper ends, as in a notebook
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class Helpers:
    """They start in the background, so this process loses no time to their imports."""

    def __init__(self, count: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self.count = count
        self.pool = ProcessPoolExecutor(count, timeout=_IDLE_SECONDS, initializer=_ignore_interrupts, env=_ONE_THREAD)
        atexit.register(self.pool.shutdown)  # while the modules that it needs still exist
        self.loading: list[Future[Any]] = []

    def load(self, imports: Callable[[], object]) -> None:
        """Have each helper import what its work will need."""
        self.loading += [self.pool.submit(imports) for _ in range(self.count)]

    @property
    def ready(self) -> bool:
        self.loading = [future for future in self.loading if not future.done()]
        return not self.loading

    def share(self, work: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]:
        """Results, and the first error, in the chunks' order.

        Chunks are dealt out in turn, so a process that is given the same work again can answer from memory. Once
        this process has done its own, it takes back those that no helper has begun.
        """
        ours = deque(range(0, len(chunks), self.count + 1))
        futures: dict[int, Future[Result]] = {}
        try:
            theirs = [position for position in range(len(chunks)) if position % (self.count + 1)]
            futures |= {position: self.pool.submit(work, chunks[position]) for position in theirs}
            for position in range(len(chunks)):
                while not (position in futures and futures[position].done()):
                    if not ours and theirs and theirs[-1] >= position and futures[theirs[-1]].cancel():
                        ours.append(theirs.pop())
                    if not ours:
                        break
                    own = ours.popleft()
                    futures[own] = _attempt(work, chunks[own])
                yield futures.pop(position).result()
        except BrokenExecutor:
            helpers.cache_clear()
            message = "A worker process ended abruptly, most likely for lack of memory."
            raise SapError(Problem("--jobs", message, "Run again with fewer jobs, or with --jobs 1.")) from None
        finally:
            for future in futures.values():
                future.cancel()


@cache
def helpers(count: int) -> Helpers:
    return Helpers(count)


def _attempt(work: Callable[[Chunk], Result], chunk: Chunk) -> Future[Result]:
    future: Future[Result] = Future()
    try:
        future.set_result(work(chunk))
    except Exception as error:
        future.set_exception(error)
    return future


def _ignore_interrupts() -> None:
    """Ctrl-C reaches every process, and only the first should answer it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
