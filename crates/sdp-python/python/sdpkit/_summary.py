"""What every result says about its solve, and which of that deserves a warning."""

import inspect
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

SHORTFALLS = {
    "time_limit": "time ran out; raise time_limit or tol",
    "iteration_limit": "the iterations ran out; raise max_iter or tol",
    "stalled": "the method could get no further; rescale the data, raise tol or try another method",
}

# A notice with one of these phrases says that the data or the parameters need a look. The others
# only tell what was chosen.
CALLS_FOR_ACTION = (
    "differ between the two triangles",
    "distinct",
    "have fewer than",
    "is ignored",
    "joined",
    "may not suit",
    "no equal halves",
    "no variance is left",
    "not symmetric",
    "rated again",
    "too low",
    "fill value",
    "were ignored",
)


class Notice(UserWarning):
    """The data was repaired, or the result is less than was asked for."""


@dataclass(frozen=True, eq=False)
class Summary:
    """How an SDP was solved. A measure is None where it has no meaning.

    Attributes
    ----------
    status : str
        "optimal", "converged", "bound_only", "infeasible", "unbounded", "stalled", "time_limit"
        or "iteration_limit".
    method, algorithm : str
        The family that was chosen, and what really ran.
    objective, bound : float or None
        The value reached, and a value that no solution betters.
    bound_proved : bool
        Whether the bound is certain, and not an estimate.
    gap, infeasibility, dual_infeasibility : float or None
        Relative errors, all within the tolerance if the status is "optimal".
    rank : int or None
        The rank of the solution.
    iterations : int
        In the method's own unit.
    seconds : float
        By the clock.
    notices : list of str
        What was chosen, repaired or left out along the way.
    """

    status: str
    method: str
    algorithm: str
    objective: float | None
    bound: float | None
    bound_proved: bool
    gap: float | None
    infeasibility: float | None
    dual_infeasibility: float | None
    rank: int | None
    iterations: int
    seconds: float
    notices: list[str]


def warn(message: str, category: type[Warning] = Notice) -> None:
    """Warns at the line that called into this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("sdpkit."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        if any(phrase in notice for phrase in CALLS_FOR_ACTION):
            warn(notice)


def announce(summary: Summary, verbose: bool) -> None:
    """Warns of a missed tolerance and of notices that call for action, and prints if asked to."""
    if verbose:
        show(summary)
    warn_of_notices(summary.notices)
    if summary.status in SHORTFALLS:
        from ._convergence import ConvergenceWarning

        warn(f"the tolerance was not met: {SHORTFALLS[summary.status]}", ConvergenceWarning)


def show(summary: Summary) -> None:
    for notice in summary.notices:
        print(f"note: {notice}")
    values = figures(".8g", objective=summary.objective, bound=summary.bound)
    effort = f"{summary.iterations} iterations of {summary.algorithm}, {summary.seconds:.3g} s"
    print(f"{summary.status} after {effort}{values}", flush=True)


def figures(layout: str, **values: float | None) -> str:
    """The values that are present, each after its name."""
    present = {name: value for name, value in values.items() if value is not None}
    return "".join(f"  {name} {value:{layout}}" for name, value in present.items())
