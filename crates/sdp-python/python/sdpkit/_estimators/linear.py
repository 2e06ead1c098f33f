"""Estimators whose result is a linear map of the features."""

import os
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .. import _native
from .._arrays import Floats, floats
from .._graphs import is_frame
from .._summary import warn_of_notices
from .base import Estimator


class LinearTransformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Estimator):
    """Maps rows to `(X - mean_) @ components_.T`, and saves that map for `sdp apply`."""

    # What a model file calls this estimator.
    _kind: str
    # The model file that it was loaded from, which knows how to code each column.
    _loaded: _native.LinearModel | None = None

    def transform(self, X: Any) -> Floats:
        """Maps each row. A loaded model finds a frame's columns by name, and codes their cells."""
        if self._loaded is None:
            points = self._new_table(X)
            return _native.transform(*self._map(), points)
        mapped, notices = self._loaded.apply(columns_of(X, self._loaded.names))
        warn_of_notices(notices)
        return mapped

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a model file for `sdp apply` and `load_model`."""
        check_is_fitted(self)
        # The command gives these names to the columns of a file without a header.
        unnamed = (f"column{number + 1}" for number in range(self.n_features_in_))
        names = list(getattr(self, "feature_names_in_", unnamed))
        model = self._loaded or _native.LinearModel(self._kind, names, *self._map())
        Path(path).write_text(model.to_json(), encoding="utf-8")

    @property
    def _n_features_out(self) -> int:
        return len(self.components_)

    def _map(self) -> tuple[list[float], Floats]:
        return self.mean_.tolist(), floats("components_", self.components_.T)

    def _set_map(self, offset: list[float], matrix: Floats) -> None:
        self.mean_ = np.array(offset)
        self.components_ = matrix.T.copy()
        self._loaded = None

    def _load(self, model: _native.LinearModel) -> None:
        self._set_map(*model.map)
        self._loaded = model
        self.n_features_in_ = len(model.names)
        self.feature_names_in_ = np.array(model.names, dtype=object)


def columns_of(X: Any, names: list[str]) -> list[Floats | list[str | None]]:
    """The columns with these names: by name if `X` has names, and otherwise by place."""
    if is_frame(X) and any(isinstance(name, str) for name in X.columns):
        found = [str(name).strip() for name in X.columns]
        for name in names:
            if found.count(name) != 1:
                cause = "has it more than once" if name in found else "lacks it"
                raise ValueError(f"the model needs column {name!r}, and X {cause}")
        X = X.iloc[:, [found.index(name) for name in names]]
    if is_frame(X):
        table = X.astype(object).where(X.notna(), None).to_numpy()
    elif sp.issparse(X):
        table = X.toarray()
    else:
        table = X if isinstance(X, np.ndarray) else np.array(X, dtype=object)
    if table.ndim != 2 or table.shape[1] != len(names):
        raise ValueError(f"X has shape {table.shape}, but the model takes {len(names)} columns")
    return [cells_of(column) for column in np.asarray(table).T]


def cells_of(column: Any) -> Floats | list[str | None]:
    if column.dtype.kind not in "OU":
        return floats("X", column)
    # The text of a number reads back exactly, so a column may mix numbers with words.
    return [None if is_missing(cell) else str(cell).strip() for cell in column.tolist()]


def is_missing(cell: Any) -> bool:
    return cell is None or cell == "" or (isinstance(cell, Real) and cell != cell)
