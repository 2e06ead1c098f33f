"""Semidefinite programming for machine learning, with a bound on how good each answer is.

The solvers and functions need only NumPy and SciPy. The estimators import scikit-learn on first
use, and the solver for CVXPY is `sdpkit.cvxpy.SDPKIT`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._conic import ConicResult, solve_conic
from ._cuts import CutResult, balanced_cut, max_cut
from ._matrices import (
    AffinityResult,
    CorrelationResult,
    nearest_correlation,
    normalize_affinity,
)
from ._native import VERSION, Problem
from ._sdpa import Result, read_sdpa, solve
from ._summary import Notice, Summary

if TYPE_CHECKING:
    from ._convergence import ConvergenceWarning
    from ._estimators import (
        LMNN,
        MMC,
        MVU,
        GraphClustering,
        KMeans,
        MatrixCompletion,
        RobustEmbedding,
        SparsePCA,
        load_model,
    )

__version__: str = VERSION

__all__ = [
    "LMNN",
    "MMC",
    "MVU",
    "AffinityResult",
    "ConicResult",
    "ConvergenceWarning",
    "CorrelationResult",
    "CutResult",
    "GraphClustering",
    "KMeans",
    "MatrixCompletion",
    "Notice",
    "Problem",
    "Result",
    "RobustEmbedding",
    "SparsePCA",
    "Summary",
    "balanced_cut",
    "load_model",
    "max_cut",
    "nearest_correlation",
    "normalize_affinity",
    "read_sdpa",
    "solve",
    "solve_conic",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'sdpkit' has no attribute {name!r}")
        module = "._convergence" if name == "ConvergenceWarning" else "._estimators"
        return getattr(import_module(module, __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
