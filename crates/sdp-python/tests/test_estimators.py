import pickle
import tracemalloc
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx
from scipy.spatial.distance import pdist, squareform
from sklearn import cluster, decomposition
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import KFold, cross_val_score
from sklearn.utils import estimator_checks

import sdpkit

TRANSFORMERS = [sdpkit.KMeans, sdpkit.MVU, sdpkit.LMNN, sdpkit.MMC, sdpkit.SparsePCA]

# The checks' random data calls for notices.
quiet = pytest.mark.filterwarnings("ignore::UserWarning")


def failed_checks(estimator):
    results = estimator_checks.check_estimator(estimator, on_fail=None)
    return {row["check_name"]: row["exception"] for row in results if row["status"] == "failed"}


@quiet
@pytest.mark.parametrize(
    "estimator",
    [kind() for kind in TRANSFORMERS] + [sdpkit.GraphClustering(affinity="rbf")],
    ids=repr,
)
def test_scikit_learns_checks_pass(estimator):
    assert failed_checks(estimator) == {}


@quiet
@pytest.mark.parametrize("kind", TRANSFORMERS)
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
    ],
)
def test_feature_names_and_set_output(kind, check):
    getattr(estimator_checks, check)(kind.__name__, kind())


def test_k_means_agrees_with_scikit_learn(flowers):
    X, _ = flowers
    weights = np.arange(len(X)) % 4
    common = {"n_clusters": 3, "init": "k-means++", "n_init": 10, "max_iter": 300, "tol": 1e-4}
    ours = sdpkit.KMeans(**common, random_state=1).fit(X, sample_weight=weights)
    theirs = cluster.KMeans(**common, random_state=1).fit(X, sample_weight=weights)
    assert 0.8 * ours.inertia_ < ours.score_bound_ <= ours.inertia_ <= theirs.inertia_ + 1e-6
    assert ours.score(X, sample_weight=weights) == approx(-ours.inertia_)
    assert adjusted_rand_score(ours.labels_, theirs.labels_) > 0.9
    assert np.array_equal(ours.predict(X), ours.labels_)


def test_k_means_keeps_the_order_of_given_centres():
    model = sdpkit.KMeans(2, init=[[9], [0]], n_init=1).fit([[0], [1], [8], [9]])
    assert list(model.labels_) == [1, 1, 0, 0]
    assert model.transform([[0.5]]) == approx(np.array([[8, 0]]))


def test_lmnn_has_metric_learns_parameters_and_methods(flowers):
    X, y = flowers[0].to_numpy(), flowers[1]
    model = sdpkit.LMNN(n_neighbors=5, learn_rate=1e-6, regularization=0.3, n_components=5)
    mapped = model.fit(X, y).transform(X)
    assert mapped.shape == X.shape and model.status_ == "optimal"
    length, step = np.linalg.norm(mapped[0] - mapped[1]), X[0] - X[1]
    assert step @ model.get_mahalanobis_matrix() @ step == approx(length**2)
    assert model.get_metric()(X[0], X[1]) == approx(length)
    assert model.pair_score([X[:2]]) == approx([-length])


def test_sparse_pca_without_a_penalty_is_pca(flowers):
    X, _ = flowers
    ours, theirs = sdpkit.SparsePCA(2, alpha=0, tol=1e-8).fit(X), decomposition.PCA(2).fit(X)
    assert ours.explained_variance_ == approx(theirs.explained_variance_, rel=1e-6)
    restored = theirs.inverse_transform(theirs.transform(X))
    assert ours.inverse_transform(ours.transform(X)) == approx(np.asarray(restored), abs=1e-2)
    sparse = sdpkit.SparsePCA(2, n_nonzero=2).fit_covariance(X.corr())
    assert list(np.count_nonzero(sparse.components_, axis=1)) == [2, 2]


def test_mvu_unrolls_a_spiral_and_places_new_rows_along_it():
    angles = np.linspace(3, 9, 79)
    spiral = angles[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    training = np.asfortranarray(spiral[::2])
    model = sdpkit.MVU(1, n_neighbors=2).fit(training)
    training[:] = 0
    placed = model.transform(spiral)
    assert np.array_equal(placed[::2], model.embedding_)
    assert abs(np.sign(np.diff(placed[:, 0])).sum()) == len(spiral) - 1


def test_robust_embedding_ignores_a_gross_error_and_gaps():
    line = np.arange(12.0)[:, None]
    distances = squareform(pdist(line))
    distances[3, 7] = distances[7, 3] = 50
    distances[0, 5] = distances[5, 0] = 0
    points = sdpkit.RobustEmbedding(1, square=True).fit_transform(sp.csr_array(distances))
    assert pdist(points) == approx(pdist(line), abs=0.05)


def test_ratings_come_as_pairs_triples_or_a_matrix(ratings):
    pairs, values = ratings[["user", "item"]], ratings["rating"]
    model = sdpkit.MatrixCompletion(alpha=2, tol=1e-6)
    expected = model.fit(pairs, values).predict(pairs)
    table = ratings.pivot(index="user", columns="item", values="rating")
    for X in (ratings, ratings.to_numpy().tolist(), table):
        assert model.fit(X).predict(pairs) == approx(expected, abs=0.02)
    places = np.column_stack(
        [table.index.get_indexer(pairs["user"]), table.columns.get_indexer(pairs["item"])]
    )
    numbers = np.column_stack([places, values]).astype(float)
    for X in (table.to_numpy(), sp.csr_array(table.fillna(0)), numbers):
        assert model.fit(X).predict(places) == approx(expected, abs=0.02)
    assert model.predict([["nobody", "nothing"]]) == approx([values.mean()])


def test_ratings_are_cross_validated_and_pickled(ratings):
    pairs, values = ratings[["user", "item"]], ratings["rating"]
    model = sdpkit.MatrixCompletion()
    folds = KFold(3, shuffle=True, random_state=0)
    assert cross_val_score(model, pairs, values, cv=folds).min() > 0.3
    again = pickle.loads(pickle.dumps(model.fit(pairs, values)))
    assert np.array_equal(again.predict(pairs), model.predict(pairs))
    assert again.status_ == "optimal" and again.bound_ == model.bound_


@pytest.mark.parametrize(
    ("estimator", "words"),
    [
        (sdpkit.KMeans(500), "n_clusters: 500 clusters"),
        (sdpkit.KMeans(2.5), "n_clusters must be a whole number"),
        (sdpkit.KMeans(2, init=[[1], [2]]), "init"),
        (sdpkit.KMeans(effort="heroic"), "effort must be one of quick"),
        (sdpkit.KMeans(n_jobs=0), "n_jobs must be positive"),
        (sdpkit.KMeans(random_state=-1), "random_state must be at least 0"),
        (sdpkit.MVU(n_neighbors=0), "n_neighbors must be at least 1"),
        (sdpkit.LMNN(regularization=1), "regularization must be between"),
        (sdpkit.LMNN(n_components=6), "n_components must be at most 5"),
        (sdpkit.MMC(method="interior"), "does not suit mmc"),
        (sdpkit.SparsePCA(alpha=1, n_nonzero=2), "at most one of"),
        (sdpkit.SparsePCA(n_nonzero=9), "n_nonzero: must be between"),
        (sdpkit.MatrixCompletion(), "2 columns user and item"),
    ],
)
def test_a_bad_parameter_is_named(estimator, words, flowers):
    with pytest.raises((TypeError, ValueError), match=words):
        estimator.fit(*flowers)


def test_a_missed_tolerance_is_a_convergence_warning(flowers):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert sdpkit.LMNN(max_iter=1).fit(*flowers).status_ == "iteration_limit"


APART = np.vstack([np.eye(4), 2 * np.eye(4) + 100])
LOPSIDED = [[0, 1, 4], [2, 0, 1], [4, 1, 0]]


@pytest.mark.parametrize(
    ("fit", "words"),
    [
        (lambda: sdpkit.MVU(n_neighbors=2).fit(APART), "joined"),
        (lambda: sdpkit.KMeans(3).fit([[0], [0], [1], [1]]), "distinct"),
        (lambda: sdpkit.LMNN().fit(APART, [0, 0, 0, 0, 0, 0, 1, 1]), "fewer than 3 targets"),
        (lambda: sdpkit.MMC().fit([[0, 1], [0, 2], [1, 1], [1, 3]], [0, 0, 1, 1]), "may not suit"),
        (lambda: sdpkit.SparsePCA(2).fit([[0, 0], [1, 0], [3, 0]]), "no variance is left"),
        (lambda: sdpkit.RobustEmbedding().fit(LOPSIDED), "differ between"),
        (lambda: sdpkit.RobustEmbedding(1).fit([[1, 2], [2, 1]]), "diagonal"),
        (lambda: sdpkit.normalize_affinity(LOPSIDED, 2), "not symmetric"),
        (lambda: sdpkit.normalize_affinity(100 * np.diag([3, 2, 1, 0]), 3), "too low"),
        (lambda: sdpkit.balanced_cut(1 - np.eye(3), imbalance=0), "no equal halves"),
        (lambda: sdpkit.MatrixCompletion(alpha=1).fit([[0, 0], [0, 0]], [1, 2]), "rated again"),
    ],
)
def test_a_notice_that_calls_for_action_is_a_warning(fit, words):
    with pytest.warns(sdpkit.Notice, match=words):
        fit()


def test_other_notices_are_only_kept_and_shown_when_verbose(flowers, capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = sdpkit.SparsePCA().fit(flowers[0])
    (notice,) = model.summary_.notices
    assert capsys.readouterr().out == ""
    clone(model).set_params(verbose=True).fit(flowers[0])
    assert notice in capsys.readouterr().out


@pytest.mark.parametrize(
    ("dtype", "order", "copies"), [("f8", "F", 0), ("f8", "C", 1), ("f4", "C", 1), ("i4", "C", 1)]
)
@pytest.mark.parametrize("estimator", [sdpkit.SparsePCA(), sdpkit.KMeans(1, effort="quick")])
def test_a_table_is_copied_at_most_once(estimator, dtype, order, copies):
    X = np.random.default_rng(0).uniform(0, 9, (5000, 60)).astype(dtype, order)
    tracemalloc.start()
    estimator.fit(X)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < (copies + 0.5) * 8 * X.size
