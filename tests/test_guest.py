"""Forks, and BLAS's limits while other threads solve or set their own."""

import ctypes
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from regipm import Problem, Solver, solve
from regipm._host import blas, threads
from regipm._kernels.matrix.dense import DenseLines

A = np.random.default_rng(0).random((200, 900))
PROBLEM = Problem.standard(np.linspace(1, 2, 900), A, A.sum(axis=1))

forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def limits():
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    return {pool["num_threads"] for pool in pools if pool.get("threading_layer") != "disabled"}


@contextmanager
def paused_solve():
    """A solver whose workers are running, in the middle of a solve on another thread."""
    inside, resume, parent = threading.Event(), threading.Event(), os.getpid()

    def pause(record):
        inside.set()
        return os.getpid() == parent and resume.wait(60)

    solver = Solver(PROBLEM, threads=2, callback=pause)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(solver.solve)
        try:
            assert inside.wait(60)
            yield solver
        finally:
            resume.set()


def holds_in_a_child(claim):
    if (child := os.fork()) == 0:
        try:
            signal.alarm(60)
            os._exit(0 if claim() else 1)
        finally:
            os._exit(2)
    return os.waitpid(child, 0)[1] == 0


@forks
def test_a_child_gets_its_blas_back_and_can_use_the_busy_solver():
    before = limits()
    with paused_solve() as solver:
        assert limits() == {1}
        assert holds_in_a_child(lambda: solver.solve().status == "optimal" and limits() == before)


@forks
def test_a_fork_waits_for_the_lock_on_the_limits():
    held = threading.Event()

    def hold():
        with threads._lock:
            held.set()
            threading.Event().wait(0.2)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(hold)
        held.wait()
        assert holds_in_a_child(lambda: solve(PROBLEM).status == "optimal")


def test_a_limit_that_another_thread_owns_is_lowered_and_restored():
    with threadpool_limits(2, "blas"):
        with paused_solve():
            assert limits() == {1}
        assert limits() == {2}


def test_a_limit_that_is_set_during_a_solve_stands():
    with threadpool_limits(2, "blas"):
        with paused_solve():
            threadpool_limits(3, "blas")
        assert limits() == {3}


class FakeMKL:
    """A limit for the process, which a thread's own overrides."""

    def __init__(self):
        self.shared, self.own = 4, threading.local()

    def MKL_Set_Num_Threads(self, count):
        self.shared = count

    def MKL_Set_Num_Threads_Local(self, count):
        before, self.own.count = getattr(self.own, "count", 0), count
        return before

    def MKL_Get_Max_Threads(self):
        return getattr(self.own, "count", 0) or self.shared


@pytest.fixture
def pretend(monkeypatch):
    def pretend(api, layer, library, get):
        found = SimpleNamespace(
            internal_api=api,
            threading_layer=layer,
            dynlib=library,
            get_num_threads=get,
            set_num_threads=None,
        )
        controller = SimpleNamespace(select=lambda **_: SimpleNamespace(lib_controllers=[found]))
        monkeypatch.setattr(blas, "ThreadpoolController", lambda: controller)
        blas.libraries.cache_clear()

    yield pretend
    blas.libraries.cache_clear()


def test_mkl_is_limited_in_every_thread_and_each_limit_is_restored(pretend):
    mkl, seen = FakeMKL(), set()
    pretend("mkl", "intel", mkl, mkl.MKL_Get_Max_Threads)
    mkl.MKL_Set_Num_Threads_Local(3)
    with paused_solve(), ThreadPoolExecutor(1) as pool:
        solve(PROBLEM, callback=lambda _: seen.add(mkl.MKL_Get_Max_Threads()))
        seen.add(pool.submit(mkl.MKL_Get_Max_Threads).result())
    assert (seen, mkl.shared, mkl.MKL_Get_Max_Threads()) == ({1}, 4, 3)


def test_with_openmp_each_worker_limits_itself(pretend):
    counts = {}
    library = SimpleNamespace(
        omp_get_max_threads=lambda: counts.get(threading.get_ident(), 4),
        omp_set_num_threads=ctypes.CFUNCTYPE(None, ctypes.c_int)(
            lambda count: counts.update({threading.get_ident(): count})
        ),
    )
    pretend("openblas", "openmp", library, library.omp_get_max_threads)
    team = threads.new_team(3)
    with threads.blas_threads(1):
        DenseLines([A], team).gram(
            np.arange(900), np.ones(900), np.ones(200), np.zeros((200, 200), order="F")
        )
        team.close()
        assert list(counts.values()) == [1, 1, 1]
    assert library.omp_get_max_threads() == 4
