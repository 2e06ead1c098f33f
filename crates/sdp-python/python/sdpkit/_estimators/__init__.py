"""The applications as scikit-learn estimators."""

try:
    from sklearn.utils.validation import validate_data  # noqa: F401
except ImportError as cause:
    raise ImportError(
        "sdpkit's estimators need scikit-learn 1.6 or later: pip install -U scikit-learn"
    ) from cause

from .cluster import GraphClustering, KMeans
from .completion import MatrixCompletion
from .embedding import MVU, RobustEmbedding
from .files import load_model
from .metric import LMNN, MMC
from .sparse_pca import SparsePCA

__all__ = [
    "LMNN",
    "MMC",
    "MVU",
    "GraphClustering",
    "KMeans",
    "MatrixCompletion",
    "RobustEmbedding",
    "SparsePCA",
    "load_model",
]
