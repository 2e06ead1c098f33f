"""Threads, signals, limits and worker processes."""

import multiprocessing
import signal
import sys
import threading

import joblib
import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import sdpkit
from sdpkit._options import Options

linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs fork and resource limits")


def endless_solve(**options):
    """A solve that only its limits end."""
    target = np.random.default_rng(0).standard_normal((300, 300))
    return sdpkit.nearest_correlation(1e6 * target, tol=1e-15, **options)


def test_ctrl_c_stops_a_solve_that_leaves_other_threads_running(monkeypatch):
    solving, lines = threading.Event(), []

    def note_progress(line, **_):
        lines.append(line)
        solving.set()

    def interrupt():
        solving.wait()
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("builtins.print", note_progress)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            endless_solve(time_limit=60, verbose=True)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert "projgrad iteration" in lines[0] and len(lines) < 30


def test_a_time_limit_keeps_the_best_point():
    with pytest.warns(sdpkit.ConvergenceWarning, match="time_limit"):
        result = endless_solve(time_limit=0.1)
    assert result.status == "time_limit" and result.matrix.shape == (300, 300)


@linux
@pytest.mark.parametrize("spare_megabytes", [30, 100, 300])
def test_too_little_memory_is_an_exception(python, spare_megabytes):
    script = f"""
import resource, numpy as np, scipy.sparse as sp, sdpkit
rows = 2000 * 2001 // 2
A, b = -sp.eye_array(rows, format="csc"), np.ones(rows)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + {spare_megabytes} * 10**6, -1))
try:
    sdpkit.solve_conic(b, A, b, dict(psd=2000))
except MemoryError as error:
    print("refused:", error)
"""
    assert "refused" in python("-c", script)


def fit_in_worker(X):
    model = sdpkit.SparsePCA(2, n_jobs=2).fit(X)
    return model.components_, Options({"n_jobs": -1}).threads


@linux
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_worker_neither_hangs_nor_takes_every_core(start, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    X = np.random.default_rng(0).standard_normal((2000, 60)) * np.linspace(1, 3, 60)
    # The parent has used threads before it forks.
    expected, _ = fit_in_worker(X)
    with multiprocessing.get_context(start).Pool(1) as pool:
        components, threads = pool.apply_async(fit_in_worker, [X]).get(timeout=120)
    assert np.array_equal(components, expected) and threads == 1


def test_a_grid_search_runs_on_a_dask_cluster(flowers, examples):
    from distributed import Client

    pipeline = make_pipeline(sdpkit.LMNN(n_jobs=-1), KNeighborsClassifier(3))
    search = GridSearchCV(pipeline, {"lmnn__n_neighbors": [1, 3]}, cv=2, error_score="raise")
    expected = search.fit(*flowers).cv_results_["mean_test_score"]
    cluster = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with Client(host="127.0.0.1", **cluster) as client, joblib.parallel_config(backend="dask"):
        search.set_params(n_jobs=2).fit(*flowers)
        solved = client.submit(sdpkit.solve, sdpkit.read_sdpa(examples / "theta.dat-s")).result()
    assert search.cv_results_["mean_test_score"] == pytest.approx(expected, abs=0.02)
    assert solved.objective == pytest.approx(np.sqrt(13), rel=1e-4)


def test_numpy_and_scipy_are_enough(python):
    script = """
import sys, warnings
sys.modules.update(sklearn=None, cvxpy=None, pandas=None, networkx=None, typing_extensions=None)
import sdpkit
print(sdpkit.max_cut([[0, 2], [2, 0]]).cut, sdpkit.ConvergenceWarning.__name__)
for statement in ["sdpkit.KMeans", "import sdpkit.cvxpy"]:
    try:
        exec(statement)
    except ImportError as error:
        print(error)
"""
    cut, estimators, solver = python("-c", script).splitlines()
    assert cut == "2.0 ConvergenceWarning"
    assert "pip install -U scikit-learn" in estimators and "pip install -U cvxpy" in solver
