import os
import socket
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from sap_pipeline.errors import AnalysisError, SapError
from sap_pipeline.runtime import cluster, workers
from sap_pipeline.runtime.progress import Progress
from sap_pipeline.runtime.seeds import stream
from sap_pipeline.runtime.workers import Workers


def squares(scale):
    """A closure, as the report's figures are."""
    return lambda chunk: (scale * np.linalg.inv(stream(1, chunk).normal(size=(30, 30))) ** 2).tobytes()


def failing():
    def fail(chunk):
        raise AnalysisError("no good", [("P1", "pre")])

    return fail


@pytest.fixture(scope="module")
def scheduler():
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as local:
        yield local.scheduler_address


def test_results_are_in_order_and_the_same_everywhere(scheduler):
    expected = [squares(3)(chunk) for chunk in range(9)]
    for pool in (Workers(1), Workers(2), Workers(), Workers(scheduler=scheduler)):
        assert list(pool.map(squares(3), range(9))) == expected
        assert list(pool.map(squares(3), [])) == []


def test_work_leaves_this_process_with_one_blas_thread(scheduler):
    def where(_):
        np.ones((2, 2)) @ np.ones(2)
        time.sleep(0.05)
        return os.getpid(), {library["num_threads"] for library in threadpool_info()}

    assert all(
        pid != os.getpid() and threads == {1} for pid, threads in Workers(scheduler=scheduler).map(where, range(3))
    )
    places = list(Workers(2).map(where, range(6)))
    assert len({pid for pid, _ in places}) == 2 and all(threads == {1} for _, threads in places)


def test_an_analysis_error_comes_back_whole(scheduler):
    for pool in (Workers(2), Workers(scheduler=scheduler)):
        with pytest.raises(AnalysisError, match="no good") as caught:
            list(pool.map(failing(), range(2)))
        assert caught.value.rows == (("P1", "pre"),)


@pytest.mark.parametrize(("seconds", "maps", "here"), [(0.001, 1, 12), (5.0, 1, 2), (0.5, 1, 2), (0.04, 3, 0)])
def test_by_default_processes_start_only_where_they_pay(monkeypatch, seconds, maps, here):
    clock, shared = [0.0], []

    def work(chunk):
        clock[0] += seconds

    monkeypatch.setattr(workers, "_cores", lambda: 2)
    monkeypatch.setattr(time, "process_time", lambda: clock[0])
    helpers = SimpleNamespace(count=1, ready=True, load=id, share=lambda work, chunks: shared.extend(chunks) or chunks)
    monkeypatch.setattr(workers, "helpers", lambda count: helpers)
    pool = Workers()
    for _ in range(maps):
        shared.clear()
        assert len(list(pool.map(work, range(12)))) == 12
    assert shared == list(range(here, 12))


def test_progress_counts_each_chunk():
    class Steps(Progress):
        seen = []

        def advance(self, done, total):
            self.seen.append((done, total))

    list(Workers(1, progress=Steps()).map(str, range(3)))
    assert Steps.seen == [(1, 3), (2, 3), (3, 3)]


def test_a_worker_that_dies_gives_a_plain_error():
    def work(parent):
        return time.sleep(0.1) if os.getpid() == parent else os._exit(1)

    with pytest.raises(SapError, match="ended abruptly"):
        list(Workers(2).map(work, [os.getpid()] * 2))


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(cluster, "WAIT_SECONDS", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # ours, and not listening
        with pytest.raises(SapError, match="does not answer"):
            Workers(scheduler=f"tcp://127.0.0.1:{held.getsockname()[1]}")


def test_a_scheduler_without_workers(monkeypatch):
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as local:
        monkeypatch.setattr(cluster, "WAIT_SECONDS", 1.5)
        with pytest.raises(SapError, match="has no workers"):
            Workers(scheduler=local.scheduler_address)


def test_without_the_cluster_extra(monkeypatch, scheduler):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(SapError, match=r"sap-pipeline\[cluster\]"):
        Workers(scheduler=scheduler)


def test_the_first_error_in_the_chunks_order_is_the_one_raised():
    def work(chunk):
        time.sleep(0.2 * (chunk == 1))
        if chunk:
            raise AnalysisError(f"chunk {chunk}")

    with pytest.raises(AnalysisError, match="chunk 1"):
        list(Workers(2).map(work, range(4)))


def test_a_helper_that_has_done_its_own_chunks_takes_the_others(tmp_path):
    def work(chunk):
        (tmp_path / str(chunk)).touch()
        deadline = time.monotonic() + 60
        while chunk == 0 and len(list(tmp_path.iterdir())) < 6 and time.monotonic() < deadline:
            time.sleep(0.02)
        return os.getpid()

    assert os.getpid() not in list(Workers(2).map(work, range(6)))[1:]


def test_begun_work_is_done_before_it_is_asked_for(tmp_path):
    pool = Workers(2)
    list(pool.map(str, range(2)))  # a helper is running
    results = pool.begin(lambda name: (tmp_path / name).write_text(name), ["a", "bc"])
    deadline = time.monotonic() + 60
    while not (tmp_path / "a").exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)
    assert list(results) == [1, 2]


def test_work_is_pickled_once_and_before_any_of_it_is_done():
    """Doing it can fill a cache, which would break a pickling that was under way."""

    class Work:
        def __init__(self):
            self.events = []

        def __getstate__(self):
            time.sleep(0.2)
            self.events.append("pickled")
            return {"events": []}

        def __call__(self, chunk):
            self.events.append("done")
            time.sleep(0.05)
            return os.getpid()

    work, pool = Work(), Workers(2)
    list(pool.map(str, range(2)))  # a helper is running
    assert len(set(pool.map(work, range(8)))) == 2
    assert work.events[0] == "pickled" and work.events.count("pickled") == 1
