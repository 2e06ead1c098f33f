"""Metrics learned from class labels."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from .. import _native
from .._arrays import Floats, floats, vector
from .._graphs import numbered
from .._options import integer, number
from .linear import LinearTransformer

if TYPE_CHECKING:
    from typing_extensions import Self


class Metric(LinearTransformer):
    """A Mahalanobis metric, with the methods of metric-learn's."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def get_mahalanobis_matrix(self) -> Floats:
        """`M`, such that the squared distance of two rows is `(u - v) @ M @ (u - v)`."""
        check_is_fitted(self)
        components = self._raw_components()
        return components.T @ components

    def get_metric(self) -> Callable[..., float]:
        """The distance as a function `(u, v, squared=False)`, which later fits do not change."""
        check_is_fitted(self)
        return partial(distance, self._raw_components())

    def pair_distance(self, pairs: Any) -> Floats:
        """The distance within each pair of an array of shape (pairs, 2, features)."""
        check_is_fitted(self)
        pairs = floats("pairs", pairs)
        if pairs.shape[1:] != (2, self.n_features_in_):
            expected = f"(pairs, 2, {self.n_features_in_})"
            raise ValueError(f"pairs must have shape {expected}, but has shape {pairs.shape}")
        return np.linalg.norm((pairs[:, 0] - pairs[:, 1]) @ self._raw_components().T, axis=1)

    def pair_score(self, pairs: Any) -> Floats:
        """Minus `pair_distance`, so that more alike is higher."""
        return -self.pair_distance(pairs)

    def _raw_components(self) -> Floats:
        """The map of differences of rows, with a loaded model's scaling of its columns."""
        if self._loaded is None:
            return self.components_.copy()
        corners = np.eye(self.n_features_in_ + 1, self.n_features_in_, -1)
        images, notices = self._loaded.apply(list(corners.T.copy()))
        if notices:
            raise ValueError("the model has columns of words; measure distances after transform")
        return (images[1:] - images[0]).T

    def _labelled_table(self, X: Any, y: Any) -> tuple[Floats, NDArray[np.uintp]]:
        X, y = self._training_table(X, y)
        check_classification_targets(y)
        return X, numbered(y.tolist())[1].astype(np.uintp)

    def _keep(self, report: "_native._Report", offset: list[float], matrix: Floats) -> None:
        if self.n_components is not None:
            missing = int(self.n_components) - matrix.shape[1]
            matrix = np.pad(matrix, [(0, 0), (0, missing)])
        self._set_map(offset, matrix)
        self._record(report)

    def _rank(self) -> int | None:
        if self.n_components is None:
            return None
        return integer("n_components", self.n_components, 1, self.n_features_in_)


class LMNN(Metric):
    """Large-margin nearest neighbours: a metric under which k-NN classifies well.

    Parameters
    ----------
    n_neighbors : int, default=3
        The rows of its own class that each row should be nearest to.
    n_components : int, optional
        The number of outputs. The default is the rank of the best metric.
    regularization : float, default=0.5
        The weight of the neighbours' distances. The margin's violations have the rest of 1.
    convergence_tol : float, optional
        metric-learn's name for `tol`.
    init, learn_rate, min_iter
        Taken as by metric-learn's `LMNN`, and without effect: the optimum needs none of them.
    {shared}

    Attributes
    ----------
    components_ : array of shape (outputs, features)
    mean_ : array
    status_, bound_, summary_, n_iter_
    """

    _kind = "lmnn"

    def __init__(
        self,
        n_neighbors: int = 3,
        *,
        n_components: int | None = None,
        regularization: float = 0.5,
        convergence_tol: float | None = None,
        init: Any = "auto",
        learn_rate: float | None = None,
        min_iter: int | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        time_limit: float | None = None,
        method: str = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: bool = False,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.n_components = n_components
        self.regularization = regularization
        self.convergence_tol = convergence_tol
        self.init = init
        self.learn_rate = learn_rate
        self.min_iter = min_iter
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.method = method
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any) -> "Self":
        """Learns the metric from rows and their classes."""
        X, labels = self._labelled_table(X, y)
        neighbors = integer("n_neighbors", self.n_neighbors)
        pull = number("regularization", self.regularization)
        if not 0 < pull < 1:
            raise ValueError(f"regularization must be between 0 and 1, but is {pull}")
        tol = self.convergence_tol if self.tol is None else self.tol
        options = self._options(tol=tol, rank=self._rank())
        report, (offset, matrix) = _native.lmnn(X, labels, neighbors, (1 - pull) / pull, options)
        self._keep(report, offset, matrix)
        return self


class MMC(Metric):
    """Xing's metric: each class drawn together, and the classes kept apart.

    Like metric-learn's `MMC_Supervised` it takes labels, but it uses every pair of rows.

    Parameters
    ----------
    n_components : int, optional
        The number of outputs. The default is the rank of the best metric, which is often 1 or 2.
    {shared}

    Attributes
    ----------
    components_ : array of shape (outputs, features)
    mean_ : array
    status_, bound_, summary_, n_iter_
    """

    _kind = "mmc"

    def __init__(
        self,
        n_components: int | None = None,
        *,
        tol: float | None = None,
        max_iter: int | None = None,
        time_limit: float | None = None,
        method: str = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.method = method
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any) -> "Self":
        """Learns the metric from rows and their classes."""
        X, labels = self._labelled_table(X, y)
        report, (offset, matrix) = _native.mmc(X, labels, self._options(rank=self._rank()))
        self._keep(report, offset, matrix)
        return self


def distance(components: Floats, u: Any, v: Any, squared: bool = False) -> float:
    length = float(np.linalg.norm(components @ (vector("u", u) - vector("v", v))))
    return length**2 if squared else length
