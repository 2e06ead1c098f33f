"""Times sdpkit's estimators against metric-learn, scikit-learn and Surprise, on one thread.

Needs: pip install './crates/sdp-python[sklearn]' pandas metric-learn scikit-surprise
"""

import argparse
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn import decomposition
from sklearn.datasets import load_breast_cancer, load_digits
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import scale
from sklearn.utils import validation
from threadpoolctl import threadpool_limits

import sdpkit

UCI = Path(__file__).parents[1] / "datasets" / "uci"
COMPONENTS = 3

# The name of the data, then our quality and seconds, then the peer's.
Row = tuple[str, float, float, float, float]


def timed(fit: Callable[..., Any], *data: Any) -> tuple[Any, float]:
    started = time.perf_counter()
    return fit(*data), time.perf_counter() - started


def read_table(name: str) -> tuple[Any, Any]:
    frame = pd.read_csv(UCI / name)
    return frame.iloc[:, :-1].to_numpy(float), pd.factorize(frame.iloc[:, -1])[0]


def metric_learn_lmnn() -> Any:
    """metric-learn's LMNN, given the keyword that scikit-learn has renamed since its release."""
    import metric_learn

    def renaming(check: Callable[..., Any]) -> Callable[..., Any]:
        def renamed(*data: Any, force_all_finite: bool = True, **options: Any) -> Any:
            return check(*data, **{"ensure_all_finite": force_all_finite, **options})

        return renamed

    metric_learn._util.check_array = renaming(validation.check_array)
    metric_learn._util.check_X_y = renaming(validation.check_X_y)
    return metric_learn.LMNN


def metrics(splits: int) -> Iterator[Row]:
    """The test error of 3-NN on raw features, over stratified 70/30 splits."""
    learners = (sdpkit.LMNN, metric_learn_lmnn())
    for name in ("iris", "wine", "ionosphere", "diabetes", "vehicle"):
        X, y = read_table(f"{name}.csv")
        results = np.zeros((splits, len(learners), 2))
        for seed in range(splits):
            train, test = train_test_split(
                np.arange(len(y)), test_size=0.3, stratify=y, random_state=seed
            )
            for place, learner in enumerate(learners):
                fit = learner(n_neighbors=3, random_state=seed).fit
                metric, seconds = timed(fit, X[train], y[train])
                mapped = metric.transform(X)
                voter = KNeighborsClassifier(3).fit(mapped[train], y[train])
                results[seed, place] = 1 - voter.score(mapped[test], y[test]), seconds
        yield name, *results.mean(axis=0).ravel()


def explained(X: Any, components: Any) -> float:
    """The share of the variance in the scores, with what they have in common counted once."""
    unit = components / np.linalg.norm(components, axis=1, keepdims=True)
    return float((np.diag(np.linalg.qr(X @ unit.T, "r")) ** 2).sum() / (X**2).sum())


def components() -> Iterator[Row]:
    """The variance that three components of standardised data explain. Ours have no more nonzeros
    in all than scikit-learn's."""
    tables = {
        "sonar": read_table("sonar.csv")[0],
        "breast cancer": load_breast_cancer().data,
        "digits": load_digits().data,
    }
    for name, X in tables.items():
        X = scale(X)
        # This penalty drops a feature whose correlation with the scores is below 0.4.
        peer = decomposition.SparsePCA(COMPONENTS, alpha=0.4 * np.sqrt(len(X)), random_state=0)
        peer, peer_seconds = timed(peer.fit, X)
        nonzeros = np.count_nonzero(peer.components_) // COMPONENTS
        ours, seconds = timed(sdpkit.SparsePCA(COMPONENTS, n_nonzero=nonzeros).fit, X)
        title = f"{name}, {nonzeros} nonzeros each"
        shares = [explained(X, model.components_) for model in (ours, peer)]
        yield title, shares[0], seconds, shares[1], peer_seconds


def ratings(path: Path, splits: int) -> Iterator[Row]:
    """The root mean square error on a fifth of each user's ratings. Both times run from a data
    frame to a model, and ours includes the choice of the penalty."""
    import surprise

    frame = pd.read_csv(path).iloc[:, :3]
    user, _, rating = frame.columns
    reader = surprise.Reader(rating_scale=(frame[rating].min(), frame[rating].max()))

    def fit_peer(train: Any, seed: int) -> Any:
        known = surprise.Dataset.load_from_df(train, reader).build_full_trainset()
        return surprise.SVD(random_state=seed).fit(known)

    results = []
    for seed in range(splits):
        test = frame.groupby(user).sample(frac=0.2, random_state=seed)
        train, pairs = frame.drop(test.index), test.iloc[:, :2]
        ours, seconds = timed(sdpkit.MatrixCompletion(random_state=seed).fit, train)
        peer, peer_seconds = timed(fit_peer, train, seed)
        guesses = [ours.predict(pairs), [peer.predict(*pair).est for pair in pairs.to_numpy()]]
        errors = np.sqrt(np.mean((np.array(guesses) - test[rating].to_numpy()) ** 2, axis=1))
        results.append([errors[0], seconds, errors[1], peer_seconds])
    yield path.parent.name, *np.mean(results, axis=0)


def print_table(ours: str, peer: str, quality: str, rows: Iterator[Row]) -> None:
    print(f"| Data | `{ours}`: {quality} | Seconds | {peer}: {quality} | Seconds | Speed-up |")
    print("|---" * 6 + "|")
    for name, own, seconds, theirs, peer_seconds in rows:
        figures = f"{own:.3f} | {seconds:.3g} | {theirs:.3f} | {peer_seconds:.3g}"
        print(f"| {name} | {figures} | {peer_seconds / seconds:.1f}× |", flush=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["lmnn", "spca", "complete"])
    parser.add_argument("--splits", type=int, default=3, help="random splits to average over (3)")
    parser.add_argument("--ratings", type=Path, help="a MovieLens ratings.csv, for the last table")
    arguments = parser.parse_args()
    if arguments.only == "complete" and not arguments.ratings:
        parser.error("--only complete needs --ratings")
    with threadpool_limits(1):
        if arguments.only in (None, "lmnn"):
            print_table("LMNN", "metric-learn", "error", metrics(arguments.splits))
        if arguments.only in (None, "spca"):
            print_table("SparsePCA", "scikit-learn", "variance", components())
        if arguments.only in (None, "complete") and arguments.ratings:
            rows = ratings(arguments.ratings, arguments.splits)
            print_table("MatrixCompletion", "Surprise's SVD", "RMSE", rows)


if __name__ == "__main__":
    main()
