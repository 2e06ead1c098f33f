"""The nearest matrix of a kind."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._arrays import Floats, matrix, require_finite, require_square
from ._options import Keywords, Options, choice, flag, integer
from ._summary import Summary, announce

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False)
class MatrixResult(Summary):
    """A `Summary` with a positive semidefinite `matrix`, which is `factor @ factor.T`."""

    matrix: Floats = field(repr=False)
    factor: Floats = field(repr=False)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.matrix, dtype) if copy else np.asarray(self.matrix, dtype)


@dataclass(frozen=True, eq=False)
class CorrelationResult(MatrixResult):
    """A correlation `matrix`, and a `factor` of it. The objective is half the squared distance."""


@dataclass(frozen=True, eq=False)
class AffinityResult(MatrixResult):
    """A normalised `matrix`, a `factor` of it, and its leading eigenvectors as an `embedding`.

    The objective is the squared distance.
    """

    embedding: Floats = field(repr=False)


def nearest_correlation(target: Any, **options: "Unpack[Keywords]") -> CorrelationResult:
    """The positive semidefinite matrix with a unit diagonal that is nearest in Frobenius norm.

    Parameters
    ----------
    target : square matrix
        One that is not symmetric stands for its symmetric part.
    **options
        As for `solve`. The diagonal is 1 to within `tol`.
    """
    checked, cells = Options(options), matrix("target", target)
    choice("method", checked.method, "auto", "projgrad")
    require_square("target", cells.shape)
    require_finite("target", cells)
    report, nearest, factor = _native.nearest_correlation(cells, checked)
    result = CorrelationResult(**report, matrix=nearest, factor=factor)
    announce(result, checked.verbose)
    return result


def normalize_affinity(
    affinity: Any, n_clusters: int, *, rescale: bool = False, **options: "Unpack[Keywords]"
) -> AffinityResult:
    """The nearest positive semidefinite matrix with unit row sums and a trace of `n_clusters`.

    Parameters
    ----------
    affinity : square matrix
    n_clusters : int
    rescale : bool
        First multiplies the affinities by a number at which the result has rank `n_clusters`.
    **options
        As for `solve`.
    """
    checked, cells = Options(options), matrix("affinity", affinity)
    clusters, rescale = integer("n_clusters", n_clusters), flag("rescale", rescale)
    report, (nearest, factor, embedding) = _native.normalize(cells, clusters, rescale, checked)
    result = AffinityResult(**report, matrix=nearest, factor=factor, embedding=embedding)
    announce(result, checked.verbose)
    return result
