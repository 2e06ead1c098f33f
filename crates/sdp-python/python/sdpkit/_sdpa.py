"""Semidefinite programs in SDPA files."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from . import _native
from ._arrays import Floats, floats, vector
from ._native import Problem
from ._options import Keywords, Options
from ._summary import Summary, announce, warn_of_notices

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False)
class Result(Summary):
    """A `Summary` with the solution, or with the ray that shows there to be none.

    Attributes
    ----------
    factors : list of arrays, or None
        For each block of X, a matrix `F` such that the block is `F @ F.T`; or for a nonnegative
        block, the vector itself.
    y : array or None
        A multiplier for each constraint.
    """

    factors: list[Floats] | None = field(repr=False)
    y: Floats | None = field(repr=False)


def read_sdpa(path: str | os.PathLike[str]) -> Problem:
    """Reads a sparse or dense SDPA file, which may be gzipped."""
    problem, notices = _native.read_sdpa(os.fsdecode(path))
    warn_of_notices(notices)
    return problem


def solve(
    problem: Problem, *, warm_start: Result | None = None, **options: "Unpack[Keywords]"
) -> Result:
    """Maximises `F0 • X` subject to `Fi • X == ci`, over positive semidefinite X.

    Parameters
    ----------
    problem : Problem
        From `read_sdpa`.
    warm_start : Result, optional
        An earlier result for a problem of the same shape.
    **options
        `tol`, `time_limit`, `max_iter`, `memory_limit`, `method`, `threads`, `seed`, `rank`,
        `verbose`.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must come from read_sdpa, but is a {type(problem).__name__}")
    if not isinstance(warm_start, Result | None):
        raise TypeError(f"warm_start must be a result of solve, not {warm_start!r}")
    blocks, multipliers = None, None
    if warm_start and warm_start.factors is not None:
        blocks = [floats("warm_start.factors", block, "C") for block in warm_start.factors]
    if warm_start and warm_start.y is not None:
        multipliers = vector("warm_start.y", warm_start.y).tolist()
    checked = Options(options)
    report, (factors, y) = _native.solve(problem, blocks, multipliers, checked)
    result = Result(**report, factors=factors, y=y)
    announce(result, checked.verbose)
    return result
