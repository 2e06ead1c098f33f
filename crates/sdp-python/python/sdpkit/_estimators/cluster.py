"""Clusterings of tables and graphs."""

from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp
from scipy.spatial.distance import cdist
from sklearn.base import ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.utils.validation import validate_data

from .. import _native
from .._arrays import Floats, Labels, matrix, require_finite, vector
from .._graphs import adjacency
from .._options import Options, choice, integer, number, text
from .base import Estimator

if TYPE_CHECKING:
    from typing_extensions import Self

NO_KERNEL = {"kernel": "linear", "gamma": None, "degree": 1, "offset": 0.0}


class Clustering(ClusterMixin, Estimator):
    """What the two clusterings share."""

    def _cluster(self, data: Any, parameters: dict[str, Any], options: Options) -> float:
        """Fits, and returns the score."""
        shared = {
            "clusters": integer("n_clusters", self.n_clusters),
            "min_size": integer("min_size", self.min_size),
            "effort": text("effort", self.effort),
        }
        partition = _native.cluster(data, NO_KERNEL | shared | parameters, options)
        self.labels_ = partition["labels"]
        self.embedding_ = partition["embedding"]
        self.score_bound_ = partition["bound"]
        self.score_bound_proved_ = partition["bound_proved"]
        self.proved_best_ = partition["proved_best"]
        self._record(partition["report"])
        self.bound_ = self.score_bound_
        return partition["score"]


class KMeans(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Clustering):
    """k-means, with a bound that no clustering's inertia is below.

    Parameters
    ----------
    n_clusters : int, default=8
    init : {"k-means++", "random"} or array, default="k-means++"
        An array holds centres to start from, a row each. Either word leaves the starts to us.
    n_init : int or "auto", default="auto"
        The number of starts.
    effort : {"quick", "normal", "thorough"}, default="normal"
        How much work goes into the clustering and its bound.
    min_size : int, default=1
        The fewest rows that a cluster may have.
    copy_x, algorithm
        Taken as by scikit-learn's `KMeans`, and without effect: `X` is never changed.
    {shared}

    Attributes
    ----------
    labels_ : array
        Clusters are numbered in the order of their centres' coordinates, or else as in `init`.
    cluster_centers_ : array
    inertia_ : float
        The weighted sum of squared distances to the centres.
    score_bound_, bound_ : float or None
        No clustering has a lower inertia.
    score_bound_proved_, proved_best_ : bool
        Whether that is certain, and whether it shows that no clustering is better than this one.
    embedding_ : array
        The rows' principal components, for plots.
    status_, summary_, n_iter_
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Any = "k-means++",
        n_init: int | str = "auto",
        effort: str = "normal",
        min_size: int = 1,
        copy_x: bool = True,
        algorithm: str = "lloyd",
        tol: float | None = None,
        max_iter: int | None = None,
        time_limit: float | None = None,
        method: str = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: bool = False,
    ) -> None:
        self.n_clusters = n_clusters
        self.init = init
        self.n_init = n_init
        self.effort = effort
        self.min_size = min_size
        self.copy_x = copy_x
        self.algorithm = algorithm
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.method = method
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "Self":
        """Clusters the rows of `X`. `max_iter` limits the steps of each of Lloyd's runs."""
        X = self._training_table(X)
        choice("algorithm", self.algorithm, "lloyd", "elkan")
        weights = checked_weights(sample_weight, len(X))
        parameters = {
            "objective": "kmeans",
            "weights": None if sample_weight is None else weights,
            "centers": self._initial_centers(),
            "starts": None if self.n_init == "auto" else integer("n_init", self.n_init),
            "lloyd_steps": None if self.max_iter is None else integer("max_iter", self.max_iter),
        }
        # scikit-learn's tol=0 asks for labels that no longer change, which ours always are.
        options = self._options(max_iter=None, tol=self.tol or None)
        self.inertia_ = self._cluster(X, parameters, options)

        self.cluster_centers_ = weighted_means(X, self.labels_, weights)
        if parameters["centers"] is None:
            # This numbering does not depend on the order of the rows.
            order = np.lexsort(self.cluster_centers_.T[::-1])
            self.cluster_centers_ = self.cluster_centers_[order]
            self.labels_ = np.argsort(order)[self.labels_]
        self._n_features_out = len(self.cluster_centers_)
        return self

    def transform(self, X: Any) -> Floats:
        """The distance from each row to each centre."""
        return cdist(self._new_table(X), self.cluster_centers_)

    def predict(self, X: Any) -> Labels:
        """The cluster whose centre is nearest to each row."""
        return self._squared_distances(X).argmin(axis=1)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Minus the inertia of `X` about the centres."""
        nearest = self._squared_distances(X).min(axis=1)
        return -float(nearest @ checked_weights(sample_weight, len(nearest)))

    def _squared_distances(self, X: Any) -> Floats:
        return cdist(self._new_table(X), self.cluster_centers_, "sqeuclidean")

    def _initial_centers(self) -> Floats | None:
        if isinstance(self.init, str):
            choice("init", self.init, "k-means++", "random")
            return None
        return matrix("init", self.init)


class GraphClustering(Clustering):
    """Clusters the nodes of a graph, or rows by a kernel, with a bound on the score.

    Parameters
    ----------
    n_clusters : int, default=8
    objective : {"ratio-association", "ratio-cut", "normalized-cut", "kmeans"}, optional
        The first is maximised, and the others minimised. The default is the first for a graph,
        and the last for a table.
    affinity : {"precomputed", "rbf", "poly", "linear"}, default="precomputed"
        With "precomputed", `X` is a graph as `max_cut` takes it. Otherwise it is a table.
    gamma : float, optional
        The "rbf" kernel is `exp(-gamma * squared distance)`. The default suits the data.
    degree, coef0 : default=2, 1.0
        The "poly" kernel is `(x @ y + coef0) ** degree`.
    effort, min_size
        As for `KMeans`.
    {shared}

    Attributes
    ----------
    labels_ : array
    nodes_ : sequence
        The node that each label belongs to.
    score_ : float
        The objective's value.
    score_bound_, bound_, score_bound_proved_, proved_best_, embedding_
        As for `KMeans`.
    status_, summary_, n_iter_
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        objective: str | None = None,
        affinity: str = "precomputed",
        gamma: float | None = None,
        degree: int = 2,
        coef0: float = 1.0,
        effort: str = "normal",
        min_size: int = 1,
        tol: float | None = None,
        max_iter: int | None = None,
        time_limit: float | None = None,
        method: str = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: bool = False,
    ) -> None:
        self.n_clusters = n_clusters
        self.objective = objective
        self.affinity = affinity
        self.gamma = gamma
        self.degree = degree
        self.coef0 = coef0
        self.effort = effort
        self.min_size = min_size
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.method = method
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.affinity == "precomputed"
        return tags

    def fit(self, X: Any, y: Any = None) -> "Self":
        """Clusters the nodes or rows of `X`."""
        kernel = choice("affinity", self.affinity, "precomputed", "rbf", "poly", "linear")
        if kernel == "precomputed":
            data, self.nodes_ = adjacency(X)
            validate_data(self, data, skip_check_array=True)
        else:
            data = self._training_table(X)
            self.nodes_ = range(len(data))
        usual = "ratio-association" if kernel == "precomputed" else "kmeans"
        parameters = {
            "objective": text("objective", self.objective or usual).replace("_", "-"),
            "kernel": kernel,
            "gamma": None if self.gamma is None else number("gamma", self.gamma),
            "degree": integer("degree", self.degree, 1, 2**31),
            "offset": number("coef0", self.coef0),
        }
        self.score_ = self._cluster(data, parameters, self._options())
        return self


def checked_weights(sample_weight: Any, rows: int) -> Floats:
    if sample_weight is None or np.isscalar(sample_weight):
        sample_weight = np.full(rows, 1 if sample_weight is None else sample_weight)
    weights = vector("sample_weight", sample_weight)
    if len(weights) != rows:
        raise ValueError(f"sample_weight has {len(weights)} entries, but X has {rows} rows")
    require_finite("sample_weight", weights)
    if not weights.any():
        raise ValueError("sample_weight must hold a weight that is not zero")
    return weights


def weighted_means(X: Floats, labels: Labels, weights: Floats) -> Floats:
    """The mean of each cluster. One whose rows all weigh nothing has their plain mean."""
    weights = np.where(np.bincount(labels, weights)[labels] > 0, weights, 1)
    shares = weights / np.bincount(labels, weights)[labels]
    members = sp.csr_array((shares, (labels, np.arange(len(X)))))
    # A product with all of X would copy it into row order.
    return np.column_stack([members @ column for column in X.T])
