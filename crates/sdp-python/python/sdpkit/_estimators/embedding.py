"""Embeddings of tables and of dissimilarities."""

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import validate_data

from .. import _native
from .._arrays import Floats, floats
from .._options import Options, flag, integer
from .base import Estimator, dense_with_gaps

if TYPE_CHECKING:
    from typing_extensions import Self


class Embedding(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Estimator):
    """What the two embeddings share."""

    def fit_transform(self, X: Any, y: Any = None) -> Floats:
        """Fits `X`, and returns its embedding."""
        return self.fit(X).embedding_.copy()

    def _keep(self, report: "_native._Report", embedding: Floats, spectrum: list[float]) -> None:
        self.embedding_ = embedding
        self.eigenvalues_ = np.array(spectrum)
        self._n_features_out = embedding.shape[1]
        self._record(report)


class MVU(Embedding):
    """Maximum variance unfolding: spreads the rows as far as their neighbours' distances allow.

    Parameters
    ----------
    n_components : int, default=2
    n_neighbors : int, default=5
    allow_shrink : bool, default=False
        Lets neighbours move closer together, though never farther apart.
    rank : int or "full", optional
        The rank of the Gram matrix. The default is 10, and "full" is enough for an optimum.
    {shared}

    Attributes
    ----------
    embedding_ : array
    eigenvalues_ : array
        Those of the Gram matrix, largest first. They sum to the objective.
    max_violation_ : float
        The largest error in a neighbour's squared distance, over the largest such distance.
    status_, bound_, summary_, n_iter_
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        n_neighbors: int = 5,
        allow_shrink: bool = False,
        rank: int | str | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        time_limit: float | None = None,
        method: str = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.n_neighbors = n_neighbors
        self.allow_shrink = allow_shrink
        self.rank = rank
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.method = method
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None) -> "Self":
        """Unfolds the rows of `X`, and keeps them for `transform`."""
        points = self._training_table(X)
        neighbors = integer("n_neighbors", self.n_neighbors)
        is_full = self.rank == "full"
        report, embedding, spectrum, self.max_violation_ = _native.mvu(
            points,
            neighbors,
            integer("n_components", self.n_components),
            flag("allow_shrink", self.allow_shrink),
            is_full,
            self._options(rank=None if is_full else self.rank),
        )
        # The caller may change an array that was not copied.
        is_shared = not points.flags.owndata or points is X
        self._points, self._neighbors = points.copy("F") if is_shared else points, neighbors
        self._keep(report, embedding, spectrum)
        return self

    def transform(self, X: Any) -> Floats:
        """Places each row among its nearest training rows, which keep their own places."""
        new_points = self._new_table(X)
        points, embedding = floats("X", self._points), floats("embedding_", self.embedding_)
        options = Options({"n_jobs": self.n_jobs})
        return _native.place(points, embedding, new_points, self._neighbors, options)


class RobustEmbedding(Embedding):
    """Points whose squared distances fit dissimilarities under the l1 loss, despite gross errors.

    `X` is a square matrix, in which NaN or the absence of a sparse entry marks an unknown pair.

    Parameters
    ----------
    n_components : int, default=2
    square : bool, default=False
        Whether `X` holds plain distances, which are squared first, and not squared ones.
    rank : int, optional
        A limit on the rank of the Gram matrix.
    {shared}

    Attributes
    ----------
    embedding_, eigenvalues_
        As for `MVU`.
    status_, bound_, summary_, n_iter_
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        square: bool = False,
        rank: int | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        time_limit: float | None = None,
        method: str = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.square = square
        self.rank = rank
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.method = method
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.allow_nan = tags.input_tags.positive_only = True
        return tags

    def fit(self, X: Any, y: Any = None) -> "Self":
        """Embeds the objects that `X` compares."""
        cells = validate_data(
            self,
            dense_with_gaps(X),
            dtype=np.float64,
            order="F",
            ensure_all_finite="allow-nan",
            ensure_min_samples=2,
        )
        if (cells < 0).any():
            row, column = np.argwhere(cells < 0)[0]
            raise ValueError(f"Negative values in data: X[{row}, {column}] is {cells[row, column]}")
        dims, square = integer("n_components", self.n_components), flag("square", self.square)
        self._keep(*_native.embed(floats("X", cells), dims, square, self._options(rank=self.rank)))
        return self
