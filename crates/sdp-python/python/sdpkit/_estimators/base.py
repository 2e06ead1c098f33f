"""What all estimators share."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from .. import _native
from .._arrays import Floats, floats
from .._options import Options
from .._summary import Summary, announce

SHARED_PARAMETERS = ("tol", "max_iter", "time_limit", "method", "n_jobs", "random_state", "verbose")

SHARED_DOCS = """tol : float, optional
        The tolerance of the SDP. The default is the command's.
    max_iter : int, optional
        A limit on the iterations.
    time_limit : float, optional
        Seconds after which the best answer so far is kept.
    method : str, default="auto"
        The command's `--method`.
    n_jobs : int, optional
        The number of threads: by default one, and with -1 all that this process may take.
    random_state : int or RandomState, optional
        The seed. The default is 0, as for the command.
    verbose : bool, default=False
        Prints progress."""


class Estimator(BaseEstimator):
    """An estimator that solves an SDP.

    Attributes
    ----------
    status_ : str
        What the solve claims.
    bound_ : float or None
        No solution has a better objective than this.
    summary_ : Summary
        All that is known about the solve.
    n_iter_ : int
        Iterations, of which a closed form counts as one.
    """

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if cls.__doc__:
            # Python 3.13 strips the indentation of docstrings.
            indent = "\n    " if "\n    {shared}" in cls.__doc__ else "\n"
            cls.__doc__ = cls.__doc__.replace("{shared}", SHARED_DOCS.replace("\n    ", indent))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _options(self, **changes: Any) -> Options:
        shared = {name: getattr(self, name) for name in SHARED_PARAMETERS}
        return Options(shared | changes, {"n_components": "rank"})

    def _record(self, report: "_native._Report") -> None:
        self.summary_ = Summary(**report)
        self.status_ = self.summary_.status
        self.bound_ = self.summary_.bound
        self.n_iter_ = max(self.summary_.iterations, 1)
        announce(self.summary_, bool(self.verbose))

    def _training_table(self, X: Any, y: Any = "no_validation") -> Any:
        """`X` as a table, and `y` too if it is given. Records the number and names of features."""
        checked = validate_data(self, X, y, **TABLE, ensure_min_samples=2)
        if isinstance(checked, tuple):
            return floats("X", checked[0]), checked[1]
        return floats("X", checked)

    def _new_table(self, X: Any) -> Floats:
        check_is_fitted(self)
        return floats("X", validate_data(self, X, **TABLE, reset=False))


# Converting the type and the order together makes one copy at most.
TABLE = {"accept_sparse": ("csr", "csc"), "dtype": np.float64, "order": "F"}


def dense_with_gaps(cells: Any) -> Any:
    """A sparse matrix with NaN where it has no entry. Anything else stays as it is."""
    if not sp.issparse(cells):
        return cells
    known = sp.coo_array(cells, copy=True)
    known.sum_duplicates()
    dense = np.full(known.shape, np.nan, order="F")
    dense[known.row, known.col] = floats("X", known.data)
    return dense
