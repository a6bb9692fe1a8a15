"""Chunks of work on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import metadata
from typing import Any, TypeVar

from sap_pipeline.errors import Problem, SapError

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

WAIT_SECONDS = 10.0
_AHEAD = 4  # chunks in flight for each of the cluster's threads
_PACKAGE = "sap-pipeline"


def check(address: str) -> None:
    """Stop before any computing unless the cluster answers, has a worker, and runs this version."""
    with _client(address) as client:
        try:
            client.wait_for_workers(1, timeout=WAIT_SECONDS)
        except TimeoutError:
            raise _error(address, "The scheduler has no workers.", f"Start some: dask worker {address}") from None
        ours = metadata.version(_PACKAGE)
        if any(theirs != ours for theirs in client.run(metadata.version, _PACKAGE, on_error="return").values()):
            message = f"Not every worker has {_PACKAGE} {ours}."
            raise _error(address, message, f"Install '{_PACKAGE}[cluster]=={ours}' on each, and restart them.")


def send(address: str, work: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]:
    """Results in the chunks' order."""
    from concurrent.futures import CancelledError

    with _client(address) as client:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            ahead, running = _AHEAD * max(1, sum(client.nthreads().values())), deque[Any]()
            for chunk in chunks:
                running.append(client.submit(_Job(work, chunk), pure=False))
                if len(running) >= ahead:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        except (KilledWorker, CommClosedError, CancelledError):
            message = "The cluster lost the work: its scheduler or workers stopped."
            raise _error(address, message, "Check their logs and memory, and run again.") from None


class _Job:
    """Dask searches a task's arguments for keys and further tasks; it leaves a callable alone."""

    def __init__(self, work: Callable[[Any], Any], chunk: object) -> None:
        self.work, self.chunk, self.__name__ = work, chunk, "sap"

    def __call__(self) -> Any:
        return self.work(self.chunk)


@contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise _error(address, "Dask is not installed.", f"Install it: pip install '{_PACKAGE}[cluster]'") from None
    fix = "Give the address that 'dask scheduler' printed, as in tcp://HOST:8786."
    if not address.strip():
        raise _error(address, "The address is empty.", fix)
    try:
        client = Client(address, timeout=WAIT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        raise _error(address, "This is not a scheduler's address.", fix) from None
    except (OSError, RuntimeError):
        raise _error(address, "The scheduler does not answer.", f"Check that it is running. {fix}") from None
    try:
        yield client
    finally:
        client.close()


def _error(address: str, message: str, fix: str) -> SapError:
    return SapError(Problem(f"--scheduler {address}", message, fix))
