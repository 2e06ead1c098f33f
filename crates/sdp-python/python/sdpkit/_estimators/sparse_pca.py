"""Sparse principal components."""

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .. import _native
from .._arrays import Floats, matrix
from .._options import integer, number
from .linear import LinearTransformer

if TYPE_CHECKING:
    from typing_extensions import Self


class SparsePCA(LinearTransformer):
    """Principal components that use few features. The data is centred, but not scaled.

    Parameters
    ----------
    n_components : int, default=1
    alpha : float, optional
        The penalty on the loadings, in units of variance: the command's `--rho`. It is not on the
        scale of scikit-learn's. The default is a fifth of the median variance, and 0 is PCA.
    n_nonzero : int, optional
        In place of `alpha`, the exact number of nonzero loadings in each component.
    l1_bound : float, optional
        In place of `alpha`, the largest 1-norm of a component.
    {shared}

    Attributes
    ----------
    components_ : array of shape (components, features)
        Unit rows, of which there are fewer than asked for if the variance runs out.
    mean_ : array
    explained_variance_, explained_variance_ratio_ : array
        The variance of each component's scores that those before it do not explain.
    n_components_ : int
    status_, bound_, summary_, n_iter_
        The bound is the first component's.
    """

    _kind = "spca"

    def __init__(
        self,
        n_components: int = 1,
        *,
        alpha: float | None = None,
        n_nonzero: int | None = None,
        l1_bound: float | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        time_limit: float | None = None,
        method: str = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.alpha = alpha
        self.n_nonzero = n_nonzero
        self.l1_bound = l1_bound
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.method = method
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None) -> "Self":
        """Finds the components of the rows of `X`."""
        return self._fit(self._training_table(X), is_covariance=False)

    def fit_covariance(self, covariance: Any) -> "Self":
        """Finds the components of a covariance or correlation matrix. `mean_` is then zero."""
        return self._fit(self._training_table(covariance), is_covariance=True)

    def inverse_transform(self, X: Any) -> Floats:
        """The rows in the span of the components that have these scores."""
        check_is_fitted(self)
        return matrix("X", X) @ np.linalg.pinv(self.components_.T) + self.mean_

    @property
    def n_components_(self) -> int:
        return len(self.components_)

    def _fit(self, cells: Floats, is_covariance: bool) -> "Self":
        sparsity = (
            None if self.alpha is None else number("alpha", self.alpha),
            None if self.l1_bound is None else number("l1_bound", self.l1_bound),
            None if self.n_nonzero is None else integer("n_nonzero", self.n_nonzero),
        )
        if sparsity.count(None) < 2:
            raise ValueError("give at most one of alpha, n_nonzero and l1_bound")
        components = integer("n_components", self.n_components)
        report, linear_map, variances, ratios = _native.spca(
            cells, is_covariance, components, sparsity, self._options()
        )
        self._set_map(*linear_map)
        self.explained_variance_ = np.array(variances)
        self.explained_variance_ratio_ = np.array(ratios)
        self._record(report)
        return self
