"""One solver on one model, in a process of its own."""

import multiprocessing
import os
import resource
import signal
import time
import warnings
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import cvxpy as cp
import numpy as np
from kinds import Kind

from sdpkit.cvxpy import SDPKIT

# Each solver as `problem.solve` takes it, with the options that keep it to one thread.
SOLVERS: dict[str, tuple[Any, dict[str, Any]]] = {
    "SDPKIT": (SDPKIT(), {}),
    "SCS": (cp.SCS, {}),
    "Clarabel": (cp.CLARABEL, {"max_threads": 1}),
}
# A solve this short is at the mercy of the scheduler, so the best of a few counts.
SHORT_SECONDS = 0.2
REPEATS = 3


@dataclass(frozen=True)
class Task:
    kind: Kind
    quick: bool
    seed: int
    solver: str
    seconds: float
    memory_bytes: int


@dataclass(frozen=True)
class Outcome:
    status: str
    seconds: float = np.inf
    value: float = np.nan
    violation: float = np.nan
    duality_error: float = np.nan
    algorithm: str = ""

    @property
    def is_optimal(self) -> bool:
        return self.status == cp.OPTIMAL


def warm_up() -> None:
    """Loads each solver's libraries, so that no trial pays for that."""
    X = cp.Variable((3, 3), PSD=True)
    for solver, options in SOLVERS.values():
        cp.Problem(cp.Minimize(cp.sum(X)), [cp.diag(X) == 1]).solve(solver=solver, **options)


def run(task: Task) -> Outcome:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=child, args=(task, sender), daemon=True)
    process.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        process.join()
        is_late = process.exitcode == -signal.SIGALRM
        return Outcome(f"over {task.seconds:.3g} s" if is_late else "out of memory or crashed")
    finally:
        process.join()


def child(task: Task, sender: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (task.memory_bytes, task.memory_bytes))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    warnings.simplefilter("ignore")
    if task.solver != "SDPKIT":
        # A peer that runs out of memory says so at length.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    try:
        sender.send(solve(task))
    except MemoryError:
        sender.send(Outcome("out of memory"))
    except cp.SolverError:
        sender.send(Outcome("failed"))


def solve(task: Task) -> Outcome:
    problem = task.kind.build(task.quick, task.seed)
    solver, options = SOLVERS[task.solver]
    data, chain, inverse_data = problem.get_problem_data(solver, solver_opts=dict(options))
    seconds = np.inf
    for _ in range(REPEATS):
        # The alarm has no handler, so it ends the process even inside native code.
        signal.setitimer(signal.ITIMER_REAL, task.seconds)
        started = time.perf_counter()
        answer = chain.solve_via_data(problem, data, solver_opts=dict(options))
        seconds = min(seconds, time.perf_counter() - started)
        signal.setitimer(signal.ITIMER_REAL, 0)
        if seconds > SHORT_SECONDS:
            break
    problem.unpack_results(answer, chain, inverse_data)
    if problem.status != cp.OPTIMAL:
        return Outcome(problem.status, seconds)
    value = float(problem.value)
    error = duality_error(data, *point(task.solver, answer)) / max(1, abs(value))
    algorithm = getattr(problem.solver_stats.extra_stats, "algorithm", "")
    return Outcome(problem.status, seconds, value, violation(problem), error, algorithm)


def point(solver: str, answer: Any) -> tuple[Any, Any, Any]:
    """A solver's variables, slacks and multipliers."""
    if solver == "SCS":
        return answer["x"], answer["s"], answer["y"]
    if solver == "Clarabel":
        return np.array(answer.x), np.array(answer.s), np.array(answer.z)
    return answer[0].x, answer[0].s, answer[0].y


def duality_error(data: dict[str, Any], x: Any, s: Any, y: Any) -> float:
    """How far the value may be from the optimum, to first order: the largest of the duality gap and
    of what the primal and the dual residual are worth."""
    A, b = data["A"], data["b"]
    gradient = data["c"] + (data["P"] @ x if "P" in data else 0)
    return max(abs(gradient @ x + b @ y), abs(y @ (A @ x + s - b)), abs(x @ (gradient + A.T @ y)))


def violation(problem: cp.Problem) -> float:
    """CVXPY's largest violation, of a constraint or of a variable's attribute, over the size of
    what the constraint compares."""

    def relative(constraint: Any) -> float:
        size = max(np.abs(argument.value).max() for argument in constraint.args)
        return float(np.max(constraint.violation()) / max(1, size))

    attributes = [limit for variable in problem.variables() for limit in variable.domain]
    return max(map(relative, problem.constraints + attributes), default=0.0)
