"""Chains share one stream of random numbers, so they stay in one process. Threads can share their linear algebra."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from typing import TypeVar

from sap_pipeline.stats.arrays import chunks

Result = TypeVar("Result")


def in_threads(work: Callable[[slice], Result], chains: int, threads: int) -> list[Result]:
    """`work` for consecutive parts of the chains. It must draw nothing, and treat each chain by itself."""
    first, *rest = chunks(chains, -(-chains // threads))
    # The context holds NumPy's handling of floating-point errors.
    others = [_pool().submit(copy_context().run, work, part) for part in rest]
    return [work(first), *(future.result() for future in others)]


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor()
