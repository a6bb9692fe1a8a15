"""Chunks of work shared between this process and helper processes on the other cores."""

import atexit
import importlib
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, wait
from functools import cache, lru_cache
from typing import Any, Generic, TypeVar

from sap_pipeline.errors import Problem, SapError
from sap_pipeline.runtime.own_process import ONE_THREAD, tune_process

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
_IDLE_SECONDS = 300  # after which a helper ends, as in a notebook


class Helpers:
    """They start in the background, so this process loses no time to their imports."""

    def __init__(self, count: int) -> None:
        from loky import ProcessPoolExecutor

        self.count = count
        self.pool = ProcessPoolExecutor(count, timeout=_IDLE_SECONDS, initializer=_start_helper, env=ONE_THREAD)
        atexit.register(self.pool.shutdown)  # while the modules that it needs still exist
        self.loading: list[Future[Any]] = []

    def load(self, modules: Sequence[str]) -> None:
        """Have each helper import what its work will need."""
        self.loading += [self.pool.submit(_import, modules) for _ in range(self.count)]

    @property
    def ready(self) -> bool:
        self.loading = [future for future in self.loading if not future.done()]
        return not self.loading

    def share(self, work: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]:
        """Results, and the first error, in the chunks' order. Helpers begin now, and this process once it is asked."""
        from cloudpickle import dumps

        # Pickled once, since it may hold a whole trial, and now, before this process begins it and fills its caches.
        deal, packed = _Deal(work, chunks, self.count), dumps(work)
        # A second chunk waits at each helper, except near the end, where it could keep this process waiting.
        for leave in [0] * self.count + [self.count + 1] * self.count:
            threading.Thread(target=self._feed, args=(deal, packed, leave), daemon=True).start()
        return deal.results()

    def _feed(self, deal: "_Deal[Chunk, Result]", work: bytes, leave: int) -> None:
        wait(self.loading)
        while (position := deal.next_for_helper(leave)) is not None:
            deal.settle(position, lambda chunk: self.pool.submit(_do, work, chunk).result(), BaseException)


class _Deal(Generic[Chunk, Result]):
    """Chunks are dealt out in turn, so a process that is given the same work again can answer from memory.

    Whichever side has done its own then takes the other's, from the end.
    """

    def __init__(self, work: Callable[[Chunk], Result], chunks: Sequence[Chunk], helpers: int) -> None:
        self.work, self.chunks, self.lock = work, chunks, threading.Lock()
        self.futures: dict[int, Future[Result]] = {position: Future() for position in range(len(chunks))}
        self.ours = deque(position for position in self.futures if position % (helpers + 1) == 0)
        self.theirs = deque(position for position in self.futures if position % (helpers + 1))

    def next_for_helper(self, leave: int) -> int | None:
        return self._next(self.theirs, self.ours, leave)

    def _next(self, own: deque[int], other: deque[int], leave: int = 0) -> int | None:
        with self.lock:
            if len(own) + len(other) <= leave:
                return None
            return own.popleft() if own else other.pop()

    def settle(self, position: int, work: Callable[[Chunk], Result], kept: type[BaseException]) -> None:
        """Errors of the type `kept` wait for the chunk's turn."""
        try:
            self.futures[position].set_result(work(self.chunks[position]))
        except kept as error:
            self.futures[position].set_exception(error)

    def results(self) -> Iterator[Result]:
        try:
            for position in range(len(self.chunks)):
                while not self.futures[position].done() and (own := self._next(self.ours, self.theirs)) is not None:
                    self.settle(own, self.work, Exception)
                yield self.futures[position].result()
                del self.futures[position]
        except BrokenExecutor:
            helpers.cache_clear()
            message = "A worker process ended abruptly, most likely for lack of memory."
            raise SapError(Problem("--jobs", message, "Run again with fewer jobs, or with --jobs 1.")) from None
        finally:
            with self.lock:
                self.ours.clear()
                self.theirs.clear()


@cache
def helpers(count: int) -> Helpers:
    return Helpers(count)


def _do(work: bytes, chunk: object) -> Any:
    return _unpacked(work)(chunk)


_unpacked = lru_cache(maxsize=1)(pickle.loads)


def _import(modules: Sequence[str]) -> None:
    for module in modules:
        importlib.import_module(module)


def _start_helper() -> None:
    tune_process()
    # Ctrl-C reaches every process, and only the first should answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
