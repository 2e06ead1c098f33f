"""Matrix completion."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp
from sklearn.base import RegressorMixin
from sklearn.utils.validation import check_is_fitted

from .. import _native
from .._arrays import Floats, matrix, require_finite, vector
from .._graphs import is_frame, numbered
from .._options import flag, number, text
from .base import Estimator
from .linear import is_missing

if TYPE_CHECKING:
    from typing_extensions import Self


class MatrixCompletion(RegressorMixin, Estimator):
    """Predicts the ratings that users have not given, under a trace-norm penalty.

    Parameters
    ----------
    n_components : int, optional
        A limit on the rank. By default it is as high as the penalty allows.
    alpha : float, optional
        The weight of the penalty: the command's `--lambda`. By default it is chosen on a part of
        the ratings.
    biased : bool, default=True
        Whether predictions include the mean, and a bias for each user and item.
    loss : {"squared", "hinge"}, default="squared"
        The hinge loss is for ratings of 1 and -1.
    {shared}

    Attributes
    ----------
    alpha_ : float
    n_components_ : int
    status_, bound_, summary_, n_iter_
    """

    def __init__(
        self,
        n_components: int | None = None,
        *,
        alpha: float | None = None,
        biased: bool = True,
        loss: str = "squared",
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
        self.biased = biased
        self.loss = loss
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.method = method
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = tags.input_tags.string = True
        tags.target_tags.required = False
        return tags

    def fit(self, X: Any, y: Any = None) -> "Self":
        """Fits the ratings `y` of the pairs (user, item) in `X`, whose ids are numbers or words.

        Without `y`, `X` is either three full columns (user, item, rating), or a matrix of users by
        items: sparse, or with NaN for what is unknown. The matrix's ids are its indices, or a
        frame's labels.
        """
        users, items, ratings = triples(X, y)
        require_finite("ratings", ratings)
        report, model, self.alpha_ = _native.complete(
            (ids("user", users), ids("item", items), ratings),
            None if self.alpha is None else number("alpha", self.alpha),
            flag("biased", self.biased),
            text("loss", self.loss),
            self._options(n_components=self.n_components),
        )
        self._load(model)
        self._record(report)
        return self

    def predict(self, X: Any) -> Floats:
        """The rating of each pair (user, item). An unknown id gets the other's typical rating."""
        check_is_fitted(self)
        users, items = columns(X, 2)
        if not users:
            return np.empty(0)
        return self._model.predict(ids("user", users), ids("item", items))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a model file for `sdp apply` and `load_model`."""
        check_is_fitted(self)
        Path(path).write_text(self._model.to_json(), encoding="utf-8")

    def _load(self, model: _native.RatingModel) -> None:
        self._model = model
        self.n_components_ = model.rank
        self.n_features_in_ = 2


def triples(X: Any, y: Any) -> tuple[list[Any], list[Any], Floats]:
    """The user, the item and the value of each rating."""
    if y is not None:
        (users, items), ratings = columns(X, 2), vector("y", y)
        if len(ratings) != len(users):
            raise ValueError(f"y has {len(ratings)} ratings, but X has {len(users)} pairs")
        return users, items, ratings
    if sp.issparse(X):
        known = sp.coo_array(X, copy=True)
        known.sum_duplicates()
        return known.row.tolist(), known.col.tolist(), vector("X", known.data)
    if np.shape(X)[1:] == (3,):
        users, items, values = columns(X, 3)
        has_words = any(isinstance(name, str) for name in users[:1] + items[:1])
        if has_words or not any(map(is_missing, users + items + values)):
            return users, items, vector("the ratings", np.array(values, dtype=object))
    cells = matrix("X", X)
    rows, places = np.nonzero(~np.isnan(cells))
    row_ids, column_ids = (X.index[rows], X.columns[places]) if is_frame(X) else (rows, places)
    return row_ids.tolist(), column_ids.tolist(), cells[rows, places]


def columns(X: Any, count: int) -> list[list[Any]]:
    """Each column as a list, so that ids keep their own types."""
    if sp.issparse(X):
        raise TypeError("X must list pairs (user, item); a sparse matrix is fitted without y")
    table = X if is_frame(X) or isinstance(X, np.ndarray) else np.array(X, dtype=object)
    if table.shape[1:] != (count,):
        raise ValueError(f"X must have the 2 columns user and item, but has shape {table.shape}")
    if is_frame(X):
        return [X.iloc[:, j].to_numpy(object, na_value=None).tolist() for j in range(count)]
    return np.asarray(table).T.tolist()


def ids(what: str, values: list[Any]) -> "_native._Ids":
    """The distinct ids as a file would spell them, and each value's place among them."""
    distinct, places = numbered(values)
    for place, value in enumerate(distinct):
        if is_missing(value):
            raise ValueError(f"the {what} in row {np.argmax(places == place)} is missing")
    names, merged = numbered(map(spelling, distinct))
    return names, merged[places]


def spelling(value: Any) -> str:
    # An array that holds ratings too has turned whole numbers into floats.
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if is_whole else value)
