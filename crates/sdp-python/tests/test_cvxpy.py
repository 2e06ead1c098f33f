import pickle

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as helpers

from sdpkit.cvxpy import SDPKIT

GROUPS = ["LPs", "QPs", "SOCPs", "SDPs", "ECPs", "MixedCPs", "InfeasibleProblems"]
# Integers, power cones, native variable bounds, and a test that imports another solver.
LEFT_OUT = ["_mi_", "pcp", "power", "bound_attr", "bounds_attr", "lp_7"]
STANDARD_TESTS = [
    (group, name)
    for group in GROUPS
    for name in vars(getattr(helpers, f"StandardTest{group}"))
    if name.startswith("test_") and not any(word in name for word in LEFT_OUT)
]


@pytest.mark.parametrize(("group", "name"), STANDARD_TESTS)
def test_cvxpys_own(group, name):
    getattr(getattr(helpers, f"StandardTest{group}"), name)(solver=SDPKIT())


def cycle_cut(n):
    """The max-cut relaxation of an odd cycle, with a constant in its objective, and its optimum."""
    X = cp.Variable((n, n), PSD=True)
    nodes = np.arange(n)
    problem = cp.Problem(cp.Maximize(cp.sum(1 - X[nodes, nodes - 1]) / 2), [cp.diag(X) == 1])
    return problem, n * (1 + np.cos(np.pi / n)) / 2


def test_a_max_cut_of_a_thousand_nodes_runs_the_mixing_method():
    problem, optimum = cycle_cut(1001)
    assert problem.solve(solver=SDPKIT()) == pytest.approx(optimum, rel=1e-4)
    assert problem.status == cp.OPTIMAL
    assert problem.solver_stats.extra_stats.algorithm == "mixing"


@pytest.mark.parametrize("sign", [1, -1])
def test_the_bound_is_in_the_problems_own_sense(sign):
    problem, optimum = cycle_cut(7)
    if sign < 0:
        problem = cp.Problem(-problem.objective, problem.constraints)
    problem.solve(solver=SDPKIT())
    stats = problem.solver_stats
    for value in (stats.extra_stats.bound, stats.extra_stats.objective, problem.solution.opt_val):
        assert value == pytest.approx(sign * optimum, rel=1e-5)
    assert stats.solver_name == "SDPKIT" and stats.solve_time > 0 and stats.num_iters > 0


@pytest.mark.parametrize("method", ["auto", "interior", "splitting"])
def test_a_method_can_be_chosen_and_speaks_when_verbose(method, capsys):
    problem, optimum = cycle_cut(9)
    problem.solve(solver=SDPKIT(), tol=1e-6, time_limit=60, threads=1, method=method, verbose=True)
    assert problem.value == pytest.approx(optimum, rel=1e-5)
    assert method in ("auto", problem.solver_stats.extra_stats.method)
    assert "optimal after" in capsys.readouterr().out


def test_a_limit_is_never_optimal():
    problem, _ = cycle_cut(31)
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=SDPKIT(), method="splitting", max_iter=2)
    assert problem.status == cp.USER_LIMIT


def test_a_tolerance_below_rounding_is_inaccurate():
    problem, optimum = cycle_cut(9)
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=SDPKIT(), method="interior", tol=1e-20)
    assert problem.status == cp.OPTIMAL_INACCURATE
    assert problem.value == pytest.approx(optimum, rel=1e-6)


def test_a_warm_start_saves_iterations():
    rng = np.random.default_rng(0)
    X, target = cp.Variable((40, 40), PSD=True), cp.Parameter((40, 40))
    problem = cp.Problem(cp.Minimize(cp.sum(cp.abs(X - target))), [cp.diag(X) == 1])
    iterations = []
    target.value = np.corrcoef(rng.standard_normal((40, 5))) + 0.1 * rng.standard_normal((40, 40))
    for warm_start in (False, True, False):
        problem.solve(solver=SDPKIT(), method="splitting", tol=1e-4, warm_start=warm_start)
        iterations.append(problem.solver_stats.num_iters)
    assert 2 * iterations[1] < iterations[0] == iterations[2]


def test_a_hermitian_model_has_its_eigenvalue_as_its_dual():
    rng = np.random.default_rng(1)
    C = rng.standard_normal((6, 6)) + 1j * rng.standard_normal((6, 6))
    C += C.conj().T
    X = cp.Variable((6, 6), hermitian=True)
    unit_trace = cp.real(cp.trace(X)) == 1
    problem = cp.Problem(cp.Maximize(cp.real(cp.trace(C @ X))), [X >> 0, unit_trace])
    largest = np.linalg.eigvalsh(C)[-1]
    assert problem.solve(solver=SDPKIT()) == pytest.approx(largest, rel=1e-5)
    assert unit_trace.dual_value == pytest.approx(largest, rel=1e-5)


@pytest.mark.parametrize(("asymmetry", "optimum"), [(2e-16, 1), (1e-9, 0)])
def test_only_rounding_is_taken_out_of_a_symmetry_constraint(asymmetry, optimum):
    # A real difference leaves the matrix symmetric only at x = 0.
    x = cp.Variable()
    matrix = x * np.array([[2, 1], [1 + asymmetry, 2]])
    problem = cp.Problem(cp.Maximize(cp.lambda_min(matrix)), [matrix == matrix.T, x <= 1])
    problem.solve(solver=SDPKIT())
    assert x.value == pytest.approx(optimum, abs=1e-4)


def rotated(spectrum, rng):
    """A matrix with this spectrum that is Hermitian only to rounding."""
    shape = (len(spectrum),) * 2
    basis, _ = np.linalg.qr(rng.standard_normal(shape) + 1j * rng.standard_normal(shape))
    return basis @ np.diag(spectrum) @ basis.conj().T


def test_rounding_is_taken_out_of_an_imaginary_part():
    rng = np.random.default_rng(2)
    X, state = cp.Variable((4, 4), hermitian=True), rotated([0.7, 0.3], rng)
    energy = cp.trace(rotated([100, 200, 300, 400], rng) @ X) == 400
    marginal = cp.partial_trace(X, (2, 2)) == state
    for constraint in (marginal, energy):
        problem = cp.Problem(cp.Minimize(cp.real(cp.trace(X))), [X >> 0, constraint])
        assert problem.solve(solver=SDPKIT()) == pytest.approx(1, rel=1e-4)
    assert "rounding errors" in problem.solver_stats.extra_stats.notices[-1]


def test_a_users_equality_is_kept_however_small_its_numbers():
    X = cp.Variable((2, 2), PSD=True)
    problem = cp.Problem(cp.Minimize(cp.trace(X)), [1e-16 * X[0, 1] == 3e-16, X[0, 0] >= 1])
    assert problem.solve(solver=SDPKIT()) == pytest.approx(6, rel=1e-4)


def test_a_problem_without_constraints():
    x = cp.Variable(3)
    cp.Problem(cp.Minimize(cp.quad_form(x, np.eye(3)) - 2 * cp.sum(x))).solve(solver=SDPKIT())
    assert x.value == pytest.approx(np.ones(3), abs=1e-4)
    assert cp.Problem(cp.Maximize(cp.sum(x))).solve(solver=SDPKIT()) == np.inf


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match="'timelimit'; did you mean 'time_limit'"):
        cycle_cut(5)[0].solve(solver=SDPKIT(), timelimit=1)


def test_a_solved_problem_and_the_solver_pickle():
    problem, optimum = cycle_cut(5)
    problem.solve(solver=SDPKIT())
    problem, solver = pickle.loads(pickle.dumps((problem, SDPKIT())))
    assert problem.solve(solver=solver) == pytest.approx(optimum, rel=1e-5)
