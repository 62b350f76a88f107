"""Memory-mapped and Dask matrices give the optimum of the same matrix in memory."""

import os
import tracemalloc
from unittest import mock

import numpy as np
import pytest

from regipm import Problem, Status, linprog, solve, solve_many, write
from regipm.matrix import storage
from regipm.models import basis_pursuit, quantile_regression

da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")

SHAPES = [(12, 300), (300, 12)]


def matrix(shape):
    """Entries that float32 holds exactly."""
    return np.random.default_rng(1).standard_normal(shape, np.float32).astype(float)


def boxed(A):
    return Problem(np.cos(np.arange(A.shape[1])), A, -1, 1, -1, 1)


def assert_same(found, expected):
    assert found.status is expected.status is Status.optimal
    assert found.objective == pytest.approx(expected.objective, rel=1e-7)


def assert_models_agree(X, store):
    y = np.sin(np.arange(len(X)))
    assert_same(*(quantile_regression(A, y, 0.7, penalty=0.01) for A in (store(X), X)))
    assert_same(*(basis_pursuit(A, X[:, 0] - X[:, 5]) for A in (store(X), X)))


@pytest.fixture
def mapped(tmp_path):
    def store(A):
        path = tmp_path / f"{len(os.listdir(tmp_path))}.npy"
        np.save(path, A)
        return np.load(path, mmap_mode="r")

    return store


def chunked(A):
    return da.from_array(A, chunks=(70, 70))


@pytest.fixture(params=["mapped", "chunked"])
def store(request, mapped):
    return mapped if request.param == "mapped" else chunked


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("dtype", "order"), [(np.float64, "F"), (np.float32, "C"), (int, "C")])
def test_solve(store, shape, dtype, order, request):
    if dtype is not int:
        request.getfixturevalue("every_map_is_large")
    A = np.array(3 * matrix(shape), dtype, order=order)
    assert_same(solve(boxed(store(A))), solve(boxed(A)))


@pytest.mark.parametrize("shape", SHAPES)
def test_models(store, shape, every_map_is_large):
    assert_models_agree(matrix(shape), store)


def test_mixed_precision_over_blocks():
    A = matrix((300, 1500))
    result = solve(boxed(da.from_array(A, chunks=(100, 400))))
    assert_same(result, solve(boxed(A)))
    assert {"single", "half"} & {step.precision for step in result.history}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("split", "large"), [(1, 1), (3, 1), (-3, 0), (-1, 0)])
@pytest.mark.parametrize("order", "CF")
def test_linprog_with_both_kinds_of_rows(store, shape, split, large, order, every_map_is_large):
    A, c = matrix(shape), np.cos(np.arange(shape[1]))
    blocks = [A[:split], A[split:]]
    sides = [np.ones(len(blocks[0])), np.zeros(len(blocks[1]))]
    expected = linprog(c, blocks[0], sides[0], blocks[1], sides[1], (-1, 1))
    blocks[large] = store(np.array(blocks[large], order=order))
    found = linprog(c, blocks[0], sides[0], blocks[1], sides[1], (-1, 1))
    assert found.fun == pytest.approx(expected.fun, rel=1e-7, abs=1e-8)
    assert found.slack == pytest.approx(1 - A[:split] @ found.x)


@pytest.fixture
def every_map_is_large(monkeypatch):
    monkeypatch.setattr(storage, "_SMALL_MAP", 0)


def test_a_large_map_of_mostly_zeros_is_not_copied(mapped, every_map_is_large):
    def peak_bytes(A):
        tracemalloc.start()
        result = solve(
            boxed(np.asarray(mapped(A))), threads=1, working_set=False, finish="interior"
        )
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert result.status is Status.optimal
        return peak

    full = matrix((300, 4000))
    thin = full * (full > 0.8)
    values_alone = 8 * np.count_nonzero(thin)
    assert peak_bytes(thin) < peak_bytes(full) + values_alone / 2 < full.nbytes


def test_a_large_map_is_not_converted(tmp_path):
    with pytest.raises(ValueError, match=r"memory-mapped.*int8"):
        boxed(np.memmap(tmp_path / "A", np.int8, "w+", shape=(5000, 5000)))


@pytest.mark.parametrize("shape", [(100, 300), (300, 100)])
@pytest.mark.parametrize("order", "CF")
def test_the_first_bad_entry_is_named(store, shape, order):
    A = np.zeros(shape, order=order)
    A[80, -1], A[81, 0], A[-1, 1] = np.inf, np.nan, np.nan
    with pytest.raises(ValueError, match=rf"A\[80, {shape[1] - 1}\] is inf"):
        boxed(store(A))


def test_what_cannot_work_is_refused(store, every_map_is_large):
    with pytest.raises(ValueError, match="would copy it whole"):
        solve(boxed(store(matrix((12, 300)))), linear_solver="sparse")


def test_what_dask_cannot_do_is_refused(tmp_path):
    A = chunked(matrix((300, 12)))
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        boxed(A[A[:, 0] > 0])
    with pytest.raises(ValueError, match="real numbers, not complex"):
        boxed(A * 1j)
    with pytest.raises(ValueError, match="blocks of rows"):
        solve(boxed(A), preset="paper")
    for name in ("A.npz", "A.mps"):
        with pytest.raises(TypeError, match="held in blocks"):
            write(boxed(A), tmp_path / name)


@pytest.fixture(scope="class")
def client():
    with (
        mock.patch.dict(os.environ),  # a cluster leaves its thread limits there
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


class TestCluster:
    def test_models(self, client):
        assert_models_agree(matrix((300, 12)), chunked)

    def test_blocks_are_spread_and_results_repeat(self, client):
        problem = boxed(chunked(matrix((12, 300))))
        homes = client.who_has(problem.A._blocks).values()
        assert len({worker for home in homes for worker in home}) == 2
        assert np.array_equal(solve(problem, max_iter=2).x, solve(problem, max_iter=2).x)

    def test_its_executor_solves_many(self, client):
        problems = [boxed(matrix((3, n))) for n in range(4, 24)]
        results = solve_many(problems, executor=client.get_executor())
        for result, problem in zip(results, problems, strict=True):
            assert_same(result, solve(problem))

    def test_lost_data_is_a_clear_error(self, client):
        problem = boxed(chunked(matrix((12, 300))))
        client.cancel(problem.A._blocks[0])
        with pytest.raises(RuntimeError, match="lost a block"):
            solve(problem)

    def test_a_worker_ends_in_mid_solve(self, client):
        A = matrix((300, 12))
        victim = min(client.nthreads())

        def end_worker(step):
            if step.iteration == 2:
                client.cluster.sync(
                    next(
                        w for w in client.cluster.workers.values() if w.worker_address == victim
                    ).kill
                )

        assert_same(solve(boxed(chunked(A)), callback=end_worker), solve(boxed(A)))
        assert victim not in client.nthreads()


def test_a_dask_array_of_objects_as_a_frame_with_dummies_gives():
    X = np.array([[0.5, True], [1.5, False], [2.0, True], [4.0, False]], object)
    expected = solve(boxed(X.astype(float)))
    assert_same(solve(boxed(da.from_array(X, chunks=(2, 2)))), expected)
    X[1, 0] = "many"
    with pytest.raises(ValueError, match="A is not an array of real numbers"):
        boxed(da.from_array(X, chunks=(2, 2)))
