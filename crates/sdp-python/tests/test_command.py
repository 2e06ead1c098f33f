"""Python and the command give the same numbers, and share their model files."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn.metrics import adjusted_rand_score

import sdpkit

SEED = 7


def read(path, **options):
    return pd.read_csv(path, float_precision="round_trip", **options)


def numbers(path):
    return read(path).select_dtypes("float").to_numpy()


def assert_same_solve(report, summary):
    for key in ("status", "algorithm", "objective", "bound", "iterations"):
        assert report[key] == getattr(summary, key), key


def test_solve(command, examples):
    path = examples / "theta.dat-s"
    result = sdpkit.solve(sdpkit.read_sdpa(path), seed=SEED)
    assert_same_solve(command("solve", path, "--seed", SEED), result)


@pytest.mark.parametrize(
    ("name", "cut"), [("maxcut", sdpkit.max_cut), ("cut", sdpkit.balanced_cut)]
)
def test_cuts(name, cut, command, examples):
    path = examples / "network.edges"
    result = cut(pd.read_csv(path, sep=r"\s+", header=None, comment="#"), seed=SEED)
    report = command(name, path, "--seed", SEED)
    assert_same_solve(report, result)
    assert (report["cut"], report["cut_bound"]) == (result.cut, result.cut_bound)


def test_k_means(command, examples, flowers, tmp_path):
    report = command("cluster", examples / "flowers.csv", "-k", 3, "--seed", SEED, "--out", "o.csv")
    model = sdpkit.KMeans(3, random_state=SEED).fit(flowers[0])
    assert (report["score"], report["score_bound"]) == (model.inertia_, model.score_bound_)
    assert adjusted_rand_score(read(tmp_path / "o.csv")["cluster"], model.labels_) == 1


def test_mvu(command, examples, tmp_path):
    path = examples / "swiss-roll.csv"
    model = sdpkit.MVU(random_state=SEED).fit(read(path)[["x", "y", "z"]])
    assert_same_solve(command("mvu", path, "--seed", SEED, "--out", "o.csv"), model.summary_)
    assert np.array_equal(numbers(tmp_path / "o.csv"), model.embedding_)


def test_embed_and_normalize(command, examples):
    path = examples / "distances.csv"
    model = sdpkit.RobustEmbedding(random_state=SEED).fit(read(path, index_col=0))
    assert_same_solve(command("embed", path, "--seed", SEED), model.summary_)
    path = examples / "affinities.csv"
    result = sdpkit.normalize_affinity(read(path, index_col=0), 3, seed=SEED)
    assert_same_solve(command("normalize", path, "-k", 3, "--seed", SEED), result)


@pytest.mark.parametrize(
    ("name", "kind"), [("lmnn", sdpkit.LMNN), ("mmc", sdpkit.MMC), ("spca", sdpkit.SparsePCA)]
)
def test_linear_models_move_both_ways(name, kind, command, examples, flowers, tmp_path):
    path, (X, y) = examples / "flowers.csv", flowers
    model = kind(random_state=SEED).fit(X, y)
    assert_same_solve(command(name, path, "--seed", SEED, "--model", "theirs.json"), model.summary_)

    loaded = pickle.loads(pickle.dumps(sdpkit.load_model(tmp_path / "theirs.json")))
    assert type(loaded) is kind
    for table in (X, read(path).iloc[:, ::-1], X.to_numpy()):
        assert np.array_equal(loaded.transform(table), model.transform(X))
    with pytest.raises(ValueError, match="needs column 'stem_height'"):
        loaded.transform(X.drop(columns="stem_height"))

    model.save(tmp_path / "ours.json")
    command("apply", "ours.json", path, "--out", "o.csv")
    assert np.array_equal(numbers(tmp_path / "o.csv"), model.transform(X))


@pytest.mark.parametrize("flags", [["--standardize"], ["--standardize", "--one-hot"]])
def test_a_loaded_model_codes_words_and_gaps(flags, command, flowers, tmp_path):
    X, y = flowers
    X = X.assign(soil=np.resize(["clay", "sand", "peat", "clay"], len(X)), **{"class": y})
    X.iloc[3, 0] = np.nan
    X.to_csv(tmp_path / "table.csv")
    command("lmnn", "table.csv", *flags, "--model", "model.json", "--out", "o.csv")
    loaded = sdpkit.load_model(tmp_path / "model.json").set_output(transform="pandas")
    with pytest.warns(sdpkit.Notice, match="sepal_length"):
        mapped = loaded.transform(X)
    assert mapped.to_numpy() == approx(numbers(tmp_path / "o.csv"), abs=1e-12)
    assert mapped.index.equals(X.index)


def test_rating_models_move_both_ways(command, examples, ratings, tmp_path):
    path, pairs = examples / "ratings.csv", ratings[["user", "item"]]
    model = sdpkit.MatrixCompletion(random_state=SEED).fit(ratings)
    report = command("complete", path, "--seed", SEED, "--model", "theirs.json")
    assert_same_solve(report, model.summary_)
    expected = model.predict(pairs)
    assert np.array_equal(sdpkit.load_model(tmp_path / "theirs.json").predict(pairs), expected)
    model.save(tmp_path / "ours.json")
    command("apply", "ours.json", path, "--out", "o.csv")
    assert np.array_equal(read(tmp_path / "o.csv")["prediction"], expected)


def test_the_first_releases_model_files_open(root):
    folder = root / "crates/sdp-apps/tests/learning/models"
    kinds = {"lmnn": "LMNN", "mmc": "MMC", "spca": "SparsePCA", "complete": "MatrixCompletion"}
    for name, kind in kinds.items():
        assert type(sdpkit.load_model(folder / f"{name}.json")).__name__ == kind
    with pytest.raises(ValueError, match="README.md: not a usable model"):
        sdpkit.load_model(root / "README.md")
