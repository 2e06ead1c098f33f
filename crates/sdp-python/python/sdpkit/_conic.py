"""Conic programs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, sparse, vector
from ._options import Keywords, Options, integer
from ._summary import Summary, announce

if TYPE_CHECKING:
    from typing_extensions import Unpack

Cones = Mapping[str, Any] | Iterable[tuple[str, int]]

# Each kind of cone, in the order of a dictionary's rows, with what SCS and CVXPY call it.
CONE_NAMES = {
    "zero": ("z", "f"),
    "nonnegative": ("l", "nonneg"),
    "second_order": ("q", "soc"),
    "psd": ("s",),
    "exponential": ("ep", "exp"),
}


@dataclass(frozen=True, eq=False)
class ConicResult(Summary):
    """A `Summary` with the variables `x`, the slacks `s` and the multipliers `y`.

    If the status is "infeasible", `y` is a ray with `b @ y == -1` that shows it. If it is
    "unbounded", `x` is a ray with `q @ x == -1`.
    """

    x: Floats = field(repr=False)
    s: Floats = field(repr=False)
    y: Floats = field(repr=False)


class ConicData:
    """A conic program, in the attributes that the native half reads."""

    def __init__(self, q: Any, A: Any, b: Any, cones: Cones, P: Any) -> None:
        self.linear, self.matrix, self.rhs = vector("q", q), sparse("A", A), vector("b", b)
        self.quadratic = None if P is None else sparse("P", P)
        self.cones = list_cones(cones, len(self.rhs))
        self.offset = 0.0
        self.maximize = False

    def solve(self, start: ConicResult | None, options: Options) -> ConicResult:
        point = None
        if start is not None:
            point = [vector(f"warm_start.{part}", getattr(start, part)) for part in "xsy"]
        report, (x, s, y) = _native.solve_conic(self, point, options)
        return ConicResult(**report, x=x, s=s, y=y)


def solve_conic(
    q: ArrayLike,
    A: Any,
    b: ArrayLike,
    cones: Cones,
    P: Any = None,
    *,
    warm_start: ConicResult | None = None,
    **options: "Unpack[Keywords]",
) -> ConicResult:
    """Minimises `x @ P @ x / 2 + q @ x` subject to `A @ x + s == b`, with `s` in the cones.

    Parameters
    ----------
    q, b : vectors
    A : dense or sparse matrix
    cones : dict, or list of (kind, size)
        The kinds are "zero" and "nonnegative" (a number of rows), "second_order" (a length),
        "psd" (a side) and "exponential" (a number of cones). A list follows the order of the
        rows. A dict, whose sizes may be lists, puts the kinds in the order above, and may use
        SCS's keys "z", "l", "q", "s" and "ep". As in SCS, a PSD cone lists its lower triangle by
        columns, with the entries off the diagonal multiplied by the root of 2.
    P : dense or sparse matrix, optional
        Positive semidefinite, and given whole or as one triangle.
    warm_start : ConicResult, optional
        An earlier result for a problem of the same shape.
    **options
        `tol`, `time_limit`, `max_iter`, `memory_limit`, `method`, `threads`, `seed`, `verbose`.
    """
    if not isinstance(warm_start, ConicResult | None):
        raise TypeError(f"warm_start must be a result of solve_conic, not {warm_start!r}")
    checked = Options(options)
    result = ConicData(q, A, b, cones, P).solve(warm_start, checked)
    announce(result, checked.verbose)
    return result


def list_cones(cones: Cones, rows: int) -> list[tuple[str, int]]:
    """One pair for each cone, in the order of the rows."""
    try:
        pairs = cones.items() if isinstance(cones, Mapping) else cones
        sizes = [(name, size) for name, given in pairs for size in np.ravel(given).tolist()]
    except (TypeError, ValueError):
        raise TypeError("cones must be a dict, or a list of pairs (kind, size)") from None
    listed = []
    for name, given in sizes:
        if given == 0:
            continue
        kind, size = cone_kind(name), integer(f"the size of cone {name!r}", given, 0)
        if kind == "exponential" and 3 * size > rows:
            raise ValueError(f"{size} exponential cones take {3 * size} rows, but b has {rows}")
        listed += [(kind, 3)] * size if kind == "exponential" else [(kind, size)]
    if isinstance(cones, Mapping):
        order = list(CONE_NAMES)
        listed.sort(key=lambda cone: order.index(cone[0]))
    return listed


def cone_kind(name: str) -> str:
    for kind, others in CONE_NAMES.items():
        if name == kind or name in others:
            return kind
    raise ValueError(f"there is no cone {name!r}; the cones are {', '.join(CONE_NAMES)}")
