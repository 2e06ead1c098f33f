"""The solver for CVXPY: `problem.solve(solver=SDPKIT())`."""

import inspect
from functools import partial
from typing import Any

import numpy as np

try:
    import cvxpy as cp
    from cvxpy import settings
    from cvxpy.atoms.affine.transpose import transpose
    from cvxpy.constraints import SOC, Equality, ExpCone, SvecPSD, Zero
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import utilities
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.utilities.psd_utils import TriangleKind
except ImportError as cause:
    raise ImportError("sdpkit.cvxpy needs CVXPY 1.9 or later: pip install -U cvxpy") from cause

from . import _native
from ._conic import ConicData, ConicResult
from ._options import Options
from ._rounding import Mask, rounding_rows, with_zero_rows
from ._summary import show

__all__ = ["SDPKIT"]

STATUSES = {
    "optimal": settings.OPTIMAL,
    "infeasible": settings.INFEASIBLE,
    "unbounded": settings.UNBOUNDED,
    "time_limit": settings.USER_LIMIT,
    "iteration_limit": settings.USER_LIMIT,
}
# A solve that stalls with a larger error has failed, and is not merely inaccurate.
LARGEST_INACCURACY = 1e-2
# What CVXPY's other solvers call our options.
ALIASES = {"eps": "tol", "max_iters": "max_iter", "time_limit_secs": "time_limit"}
# CVXPY passes these on, though it has used them itself.
CVXPY_OPTIONS = ("use_quad_obj",)


class SDPKIT(ConicSolver):
    """Solves linear, quadratic, second-order, semidefinite and exponential programs.

    `problem.solve` takes the options `tol`, `time_limit`, `max_iter`, `memory_limit`, `method`,
    `threads`, `seed`, `verbose` and `warm_start`. Afterwards `problem.solver_stats.extra_stats`
    is a `sdpkit.ConicResult`, whose `bound` is in the problem's own sense.
    """

    MIP_CAPABLE = False
    SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, SvecPSD, ExpCone]
    PSD_TRIANGLE_KIND = TriangleKind.LOWER
    PSD_SQRT2_SCALING = True
    EXP_CONE_ORDER = [0, 1, 2]

    # CVXPY keeps a problem's compiled form and its warm start only while the solver stays equal.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return "SDPKIT()"

    def name(self) -> str:
        return "SDPKIT"

    def import_solver(self) -> None:
        """Nothing is left to import."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: dict[str, Any]) -> str:
        return f"@misc{{sdpkit, title = {{sdpkit}}, note = {{Version {_native.VERSION}}}}}"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse_data = super().apply(problem)
        # The gap is relative to the objective that the user sees, constant included.
        data[settings.OFFSET] = inverse_data[settings.OFFSET]
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> tuple[ConicResult, bool]:
        """Returns the result, and whether its objective is that of a maximisation."""
        given = {name: value for name, value in solver_opts.items() if name not in CVXPY_OPTIONS}
        options = Options({**given, "verbose": verbose}, ALIASES)
        dims = data[self.DIMS]
        cones = {"z": dims.zero, "l": dims.nonneg, "q": dims.soc, "s": dims.psd, "ep": dims.exp}
        problem = users_problem()
        A, b = data[settings.A].tocsc(), data[settings.B]
        is_noise = rounding_rows(A, b, derived_equalities(data, problem))
        if is_noise.any():
            A, b = with_zero_rows(A, b, is_noise)
        conic = ConicData(data[settings.C], A, b, cones, data.get(settings.P))
        conic.offset = float(data[settings.OFFSET])
        conic.maximize = problem is not None and isinstance(problem.objective, cp.Maximize)

        cache = {} if solver_cache is None else solver_cache
        start = cache.get(self.name())
        fits = start is not None and (len(start.y), len(start.x)) == A.shape
        result = conic.solve(start if warm_start and fits else None, options)
        if is_noise.any():
            notice = f"equalities that hold only rounding errors ({is_noise.sum()}) were left out"
            result.notices.append(notice)
        if status(result) in settings.SOLUTION_PRESENT:
            cache[self.name()] = result
        if verbose:
            show(result)
        return result, conic.maximize

    def invert(self, solution: tuple[ConicResult, bool], inverse_data: Any) -> Any:
        result, is_maximized = solution
        stats = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        if status(result) in (settings.UNBOUNDED, settings.SOLVER_ERROR):
            return failure_solution(status(result), stats)
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = utilities.get_dual_values(result.y, utilities.extract_dual_value, constraints)
        if result.objective is None or result.status == "infeasible":
            return failure_solution(status(result), stats, duals)
        minimum = -result.objective if is_maximized else result.objective
        variables = {inverse_data[self.VAR_ID]: result.x}
        return Solution(status(result), minimum, variables, duals, stats)


def status(result: ConicResult) -> str:
    """A result's status as CVXPY means it."""
    if result.status in STATUSES:
        return STATUSES[result.status]
    errors = (result.infeasibility, result.dual_infeasibility, result.gap)
    is_near = all(error is not None and error <= LARGEST_INACCURACY for error in errors)
    return settings.OPTIMAL_INACCURATE if is_near else settings.SOLVER_ERROR


def users_problem() -> Any:
    """The problem being solved as its user wrote it, or None outside CVXPY's chain of reductions.

    CVXPY tells a solver neither that it has negated the objective, nor which constraints are its
    own. So the problem is taken from the nearest caller that holds it.
    """
    frame = inspect.currentframe()
    while frame:
        if frame.f_globals.get("__name__", "").startswith("cvxpy."):
            problem = frame.f_locals.get("problem")
            if isinstance(problem, cp.Problem):
                return problem
        frame = frame.f_back
    return None


def derived_equalities(data: dict[str, Any], problem: Any) -> Mask:
    """The rows of the equalities that CVXPY has added, or that ask for symmetry."""
    written = [] if problem is None else problem.constraints
    plain = {constraint.id for constraint in written if not asks_for_symmetry(constraint)}
    equalities = data[settings.PARAM_PROB].constr_map[Zero]
    is_derived = np.zeros(len(data[settings.B]), bool)
    is_derived[: data[SDPKIT.DIMS].zero] = np.repeat(
        [equality.id not in plain for equality in equalities],
        np.array([equality.size for equality in equalities], int),
    )
    return is_derived


def asks_for_symmetry(constraint: Any) -> bool:
    """Whether a constraint may be `M == M.T` or `M == M.H`, in some spelling."""
    return isinstance(constraint, Equality | Zero) and transpose in constraint.atoms()


def solve_by(method: str, problem: Any, *args: Any, **options: Any) -> Any:
    return problem._solve(*args, method=method, **options)


# `Problem.solve` keeps the keyword `method` for itself, and looks its value up in this register.
for method in _native.methods():
    if method not in cp.Problem.REGISTERED_SOLVE_METHODS:
        cp.Problem.register_solve(method, partial(solve_by, method))
