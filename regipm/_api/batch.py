"""Many problems, side by side."""

import gc
import math
import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from regipm._host.extras import import_extra
from regipm._host.threads import blas_threads, default_threads
from regipm.matrix.distributed import Distributed
from regipm.options import Options
from regipm.problem import Problem
from regipm.result import Result, Status
from regipm.solver import CTRL_C, Solver

_BATCH = 64  # the most problems in a task: enough to hide its cost, and few for an even finish
_TASKS_PER_CORE = 8  # short lists are cut finer, as their problems may be large and unequal
_WORTH_FORKING = 16  # fewer small problems are solved before the processes have started
_POOL_SETTINGS = "_max_workers", "_mp_context", "_initializer", "_initargs"

Submit: TypeAlias = Callable[[list[int]], Future[list[Result]]]
Pool: TypeAlias = Callable[[], AbstractContextManager[Submit]]

_inherited: list[Problem] = []  # filled only in a forked worker


def solve_many(
    problems: Iterable[Problem],
    *,
    executor: Executor | None = None,
    progress: bool = False,
    **options: Any,
) -> list[Result]:
    """Solve many problems side by side.

    Parameters
    ----------
    problems : iterable of Problem
    executor : concurrent.futures.Executor, optional
        Without one, forked processes share the work where that is safe; elsewhere the problems
        are solved in turn.
    progress : bool
        Whether to show a tqdm bar.
    **options
        Those of `solve`. A solve that runs beside others has one thread, unless `threads` is given.

    Returns
    -------
    list of Result
        In the order of the problems. A solve that raises an exception, or ends its process, gives
        the status `numerical_error` with the cause as its message.

    Examples
    --------
    >>> import regipm
    >>> problems = [regipm.Problem.standard([1, 2], [[1, 1]], [b]) for b in (1, 2, 3)]
    >>> [result.objective for result in regipm.solve_many(problems)]
    [1.0, 2.0, 3.0]
    """
    problems = _checked(problems)
    settings = Options.of(options)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
            "a Dask client has one in client.get_executor()"
        )
    shared = options | {"threads": settings.threads or 1}
    workers = min(len(problems), default_threads() // shared["threads"])
    everything = list(range(len(problems)))
    if executor is not None:
        solved = _in_pool(partial(_borrowed, executor, problems, shared), problems, everything)
    elif workers > 1 and _may_fork(problems, settings):
        solved = _in_pool(partial(_forked, workers, problems, shared), problems, everything)
    else:
        solved = ((k, result) for k, result in enumerate(_attempts(problems, options)))
    with ExitStack() as stack:
        stack.enter_context(closing(solved))  # type: ignore[type-var]
        if progress:
            bar = import_extra("tqdm.auto", extra="progress", purpose="A progress bar").tqdm
            solved = stack.enter_context(bar(solved, total=len(problems), unit="LP"))
        results = dict(iter(solved))
    return [results[k] for k in everything]


def _checked(problems: Iterable[Problem]) -> list[Problem]:
    if not isinstance(problems, Iterable):
        raise TypeError(f"problems must be an iterable of Problems, not {type(problems).__name__}")
    problems = list(problems)
    for k, problem in enumerate(problems):
        if not isinstance(problem, Problem):
            raise TypeError(f"problems[{k}] must be a regipm.Problem, not {type(problem).__name__}")
    return problems


def _may_fork(problems: Sequence[Problem], options: Options) -> bool:
    """Small solves hold the GIL, and a fresh interpreter would run an unguarded script again.

    That leaves fork, unless another thread might hold a lock, or the caller's own code is to run.
    """
    # tqdm leaves a thread behind, whose lock no solve takes.
    threads = [t for t in threading.enumerate() if not type(t).__module__.startswith("tqdm")]
    return (
        sys.platform == "linux"
        and len(problems) >= _WORTH_FORKING
        and len(threads) == 1
        and multiprocessing.parent_process() is None
        and not (options.callback or options.verbose or callable(options.linear_solver))
        and not any(isinstance(problem.A, Distributed) for problem in problems)
    )


def _in_pool(
    pool: Pool, problems: Sequence[Problem], indices: list[int]
) -> Iterator[tuple[int, Result]]:
    """Results as they come. What a failed task lost is halved and run again, down to its cause."""
    size = min(_BATCH, math.ceil(len(indices) / (_TASKS_PER_CORE * default_threads()))) or 1
    batches: dict[Future[list[Result]], list[int]] = {}
    lost: dict[int, Exception] = {}
    with pool() as submit:
        try:
            for start in range(0, len(indices), size):
                batch = indices[start : start + size]
                try:
                    batches[submit(batch)] = batch
                except BrokenProcessPool as error:
                    lost |= dict.fromkeys(batch, error)
            for future in as_completed(batches):
                try:
                    yield from zip(batches[future], future.result(), strict=True)
                except Exception as error:
                    lost |= dict.fromkeys(batches[future], error)
        finally:
            for future in batches:
                future.cancel()
    if len(indices) == 1:
        yield from ((k, _failure(problems[k], error)) for k, error in lost.items())
        return
    again = sorted(lost)
    for half in filter(None, (again[: len(again) // 2], again[len(again) // 2 :])):
        yield from _in_pool(pool, problems, half)


@contextmanager
def _borrowed(
    executor: Executor, problems: list[Problem], options: dict[str, Any]
) -> Iterator[Submit]:
    """The caller's `executor`, or one like it if the end of a process has broken it for good."""
    with ExitStack() as stack:
        if getattr(executor, "_broken", False) and isinstance(executor, ProcessPoolExecutor):
            settings = (vars(executor)[name] for name in _POOL_SETTINGS)
            executor = stack.enter_context(ProcessPoolExecutor(*settings))
            executor.submit(int).result()  # it raises if no process can start at all
        yield lambda batch: executor.submit(_solve_batch, [problems[k] for k in batch], options)


@contextmanager
def _forked(workers: int, problems: list[Problem], options: dict[str, Any]) -> Iterator[Submit]:
    """Processes that inherit the problems, so that only indices and results travel."""
    fork = multiprocessing.get_context("fork")
    with blas_threads(1), ProcessPoolExecutor(workers, fork, _inherit, (problems,)) as executor:
        yield lambda batch: executor.submit(_solve_inherited, options, batch)


def _inherit(problems: list[Problem]) -> None:
    _inherited[:] = problems
    gc.freeze()  # a collection would write to, and so copy, every page of the parent's objects


def _solve_inherited(options: dict[str, Any], batch: list[int]) -> list[Result]:
    return _solve_batch([_inherited[k] for k in batch], options)


def _solve_batch(problems: list[Problem], options: dict[str, Any]) -> list[Result]:
    with blas_threads(options["threads"]):
        return list(_attempts(problems, options))


def _attempts(problems: list[Problem], options: dict[str, Any]) -> Iterator[Result]:
    """Consecutive problems on one matrix share its structure, scaling and buffers."""
    solver = None
    for problem in problems:
        try:
            if not (solver and _same_matrix(solver.problem, problem)):
                solver = Solver(problem, **options)
            result = solver._solved_afresh(problem)
        except Exception as error:
            solver, result = None, _failure(problem, error)
        if result.message == CTRL_C:
            raise KeyboardInterrupt
        yield result


def _same_matrix(first: Problem, second: Problem) -> bool:
    A, B = first.A, second.A
    if isinstance(A, np.ndarray) and isinstance(B, np.ndarray) and A.base is B.base:
        return A.__array_interface__ == B.__array_interface__
    return A is B


def _failure(problem: Problem, error: Exception) -> Result:
    m, n = problem.shape
    return Result(
        status=Status.numerical_error,
        message=f"{type(error).__name__}: {error}",
        objective=math.nan,
        x=np.full(n, math.nan),
        y=np.full(m, math.nan),
        z=np.full(n, math.nan),
        iterations=0,
        primal_residual=math.inf,
        dual_residual=math.inf,
        gap=math.inf,
        ray=None,
        history=(),
        seconds=0.0,
    )
