import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

import sdpkit

# The least t with [[t, 1], [1, t]] positive semidefinite and t <= 5 is 1.
Q, A, B = np.array([1.0]), np.array([[1.0], [-1], [0], [-1]]), np.array([5, 0, np.sqrt(2), 0])
CONES = {"nonnegative": 1, "psd": [2]}


def wide_indices(matrix):
    matrix = sp.csr_array(matrix)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        lambda A: A.astype(np.int8),
        lambda A: A.astype(">f4"),
        lambda A: np.repeat(A, 2, axis=0)[::2],
        sp.csr_matrix,
        sp.csc_array,
        sp.lil_array,
        lambda A: sp.coo_array(A.astype(np.float32)),
        lambda A: sp.csr_array(([0.5, 0.5, -1, -1], [0, 0, 0, 0], [0, 2, 3, 3, 4])),
        wide_indices,
    ],
)
def test_any_kind_of_array_gives_the_answer(convert):
    result = sdpkit.solve_conic([1], convert(A), np.repeat(B, 2)[::2, None], CONES)
    assert result.status == "optimal"
    assert (result.objective, result.bound, *result.x) == approx((1, 1, 1), abs=1e-5)
    assert result.y == approx([0, 0.5, -np.sqrt(0.5), 0.5], abs=1e-4)
    assert A @ result.x + result.s == approx(B, abs=1e-5)


def test_cones_may_be_scs_keys_or_a_list_in_any_order():
    assert sdpkit.solve_conic(Q, A, B, {"s": [2], "z": 0, "l": 1, "q": []}).x == approx(1, abs=1e-5)
    rolled = sdpkit.solve_conic(Q, np.roll(A, -1), np.roll(B, -1), [("psd", 2), ("l", 1)])
    assert rolled.x == approx(1, abs=1e-5)


def test_a_quadratic_objective_and_an_exponential_cone():
    # Minimising x²/2 + z with exp(x) <= z gives minus the omega constant.
    A, P = [[-1, 0], [0, 0], [0, -1]], sp.diags_array([1.0, 0.0])
    result = sdpkit.solve_conic([0, 1], A, [0, 1, 0], {"exponential": 1}, P)
    assert result.x == approx([-0.567143, 0.567143], abs=1e-4)


def test_rays_prove_their_claims():
    b = np.array([0.5, *B[1:]])
    infeasible = sdpkit.solve_conic(Q, A, b, CONES)
    assert infeasible.status == "infeasible" and infeasible.objective is None
    assert (b @ infeasible.y, *A.T @ infeasible.y) == approx((-1, 0), abs=1e-6)
    unbounded = sdpkit.solve_conic(-Q, A[1:], B[1:], {"psd": 2})
    assert unbounded.status == "unbounded" and unbounded.x == approx(1)


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        ({"q": [np.nan]}, ValueError, r"q\[0\] is NaN"),
        ({"A": A * [[1], [1], [1], [np.inf]]}, ValueError, r"A\[3, 0\] is -inf"),
        ({"A": A[:3]}, ValueError, "A has 3 rows, but b has 4"),
        ({"A": A[:, 0]}, ValueError, "A must be a matrix"),
        ({"A": A * 1j}, TypeError, "A must be an array of real numbers"),
        ({"A": sp.csr_array(([1.0], [7], [0, 1, 1, 1, 1]), (4, 1))}, ValueError, "not a valid"),
        ({"b": ["one"] * 4}, TypeError, "b must be an array of real numbers"),
        ({"b": np.ones((2, 2))}, ValueError, "b must be a vector"),
        ({"P": [[-1]]}, ValueError, "not convex"),
        ({"cones": {"psd": 2}}, ValueError, "the cones take 3 rows"),
        ({"cones": {"psd": 2**40}}, ValueError, "cone 0"),
        ({"cones": {"ep": 10**12}}, ValueError, "exponential cones"),
        ({"cones": {"power": [0.5]}}, ValueError, "no cone 'power'"),
        ({"cones": {"l": -4}}, ValueError, "cone 'l' must be at least 0"),
        ({"cones": 4}, TypeError, "cones must be a dict"),
        ({"accuracy": 1}, TypeError, "unknown option 'accuracy'"),
        ({"tol": 2}, ValueError, "tol must be between 0 and 1"),
        ({"tol": "1e-3"}, TypeError, "tol must be a number"),
        ({"time_limit": np.nan}, ValueError, "time_limit must be at least 0"),
        ({"threads": 10**6}, ValueError, "threads must be at most"),
        ({"method": "simplex"}, ValueError, "method must be one of auto"),
        ({"warm_start": True}, TypeError, "warm_start must be a result"),
        ({"memory_limit": 10}, MemoryError, "available"),
    ],
)
def test_bad_input_is_named(change, kind, words):
    with pytest.raises(kind, match=words):
        sdpkit.solve_conic(**{"q": Q, "A": A, "b": B, "cones": CONES, **change})


def test_an_sdpa_problem_solves_pickles_and_restarts(examples):
    problem = pickle.loads(pickle.dumps(sdpkit.read_sdpa(examples / "theta.dat-s")))
    assert problem.blocks == [13]
    result = pickle.loads(pickle.dumps(sdpkit.solve(problem, method="lowrank")))
    (factor,) = result.factors
    assert result.status == "optimal" and len(result.y) == problem.n_constraints
    assert (result.objective, result.bound) == approx([np.sqrt(13)] * 2, rel=1e-4)
    assert ((factor @ factor.T).sum(), (factor**2).sum()) == approx((np.sqrt(13), 1), rel=1e-4)
    again = sdpkit.solve(problem, method="lowrank", warm_start=result)
    assert again.status == "optimal" and again.iterations < result.iterations


def test_a_bad_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent.dat-s"):
        sdpkit.read_sdpa(tmp_path / "absent.dat-s")
    (tmp_path / "bad.dat-s").write_text("1\n1\n2\n1\n0 1 1 9 1\n")
    with pytest.raises(ValueError, match="bad.dat-s, line 5"):
        sdpkit.read_sdpa(tmp_path / "bad.dat-s")


def test_a_missed_tolerance_warns_at_the_callers_line(examples):
    with pytest.warns(sdpkit.ConvergenceWarning, match="max_iter") as caught:
        result = sdpkit.solve(sdpkit.read_sdpa(examples / "theta.dat-s"), max_iter=1)
    assert result.status == "iteration_limit" and caught[0].filename == __file__


def test_highams_nearest_correlation_matrix():
    result = sdpkit.nearest_correlation([[1, 1, 0], [1, 1, 1], [0, 1, 1]], tol=1e-8)
    expected = [[1, 0.7607, 0.1573], [0.7607, 1, 0.7607], [0.1573, 0.7607, 1]]
    assert np.asarray(result) == approx(np.array(expected), abs=1e-4)
    assert result.factor @ result.factor.T == approx(result.matrix)
    with pytest.raises(ValueError, match=r"target\[0, 1\] is nan"):
        sdpkit.nearest_correlation([[1, np.nan], [0, 1]])


def test_two_blocks_of_affinities_become_a_partition():
    blocks = np.kron(np.eye(2), np.ones((3, 3)))
    assert sdpkit.normalize_affinity(0.1 + 0.8 * blocks, 2).matrix == approx(blocks / 3, abs=1e-5)
