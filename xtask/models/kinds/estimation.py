"""Models from statistics and signal processing."""

import cvxpy as cp
import numpy as np
from numpy.random import Generator

from .common import complex_noise, kind, laplacian, random_graph, symmetric_noise


@kind(full=200, quick=50)
def nearest_correlation(rng: Generator, n: int) -> cp.Problem:
    """The correlation matrix of side n that is nearest to a noisy one, as a norm."""
    G = np.corrcoef(rng.standard_normal((n, 10))) + 0.1 * symmetric_noise(rng, n)
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Minimize(cp.norm(X - G, "fro")), [cp.diag(X) == 1])


@kind(full=120, quick=40)
def sparse_covariance(rng: Generator, d: int) -> cp.Problem:
    """A sparse, definite covariance of d features from few samples: a quadratic objective."""
    truth = 0.7 ** np.abs(np.arange(d)[:, None] - np.arange(d))
    S = np.cov(np.linalg.cholesky(truth) @ rng.standard_normal((d, d // 4)))
    X = cp.Variable((d, d), symmetric=True)
    loss = cp.sum_squares(X - S) / 2 + 0.1 * cp.sum(cp.abs(cp.multiply(1 - np.eye(d), X)))
    return cp.Problem(cp.Minimize(loss), [X >> 0.05 * np.eye(d)])


@kind(full=60, quick=20)
def graphical_lasso(rng: Generator, d: int) -> cp.Problem:
    """A sparse precision matrix of d features."""
    precision = 0.5 * laplacian(random_graph(rng, d, 3 / d)) + 0.5 * np.eye(d)
    root = np.linalg.cholesky(np.linalg.inv(precision))
    S = np.cov(root @ rng.standard_normal((d, 3 * d)))
    K = cp.Variable((d, d), symmetric=True)
    return cp.Problem(cp.Maximize(cp.log_det(K) - cp.trace(S @ K) - 0.05 * cp.sum(cp.abs(K))))


@kind(full=150, quick=40)
def factor_analysis(rng: Generator, d: int) -> cp.Problem:
    """Minimum-trace factor analysis of d features."""
    common = rng.standard_normal((d, 5)) @ rng.standard_normal((5, 4 * d))
    S = np.cov(common + rng.uniform(0.5, 2, (d, 1)) * rng.standard_normal((d, 4 * d)))
    noise = cp.Variable(d, nonneg=True)
    return cp.Problem(cp.Minimize(cp.trace(S - cp.diag(noise))), [S - cp.diag(noise) >> 0])


@kind(full=40, quick=12)
def e_optimal_design(rng: Generator, d: int) -> cp.Problem:
    """The shares of 10 d experiments that best determine the worst direction of d parameters."""
    V = rng.standard_normal((d, 10 * d))
    share = cp.Variable(10 * d, nonneg=True)
    return cp.Problem(cp.Maximize(cp.lambda_min(V @ cp.diag(share) @ V.T)), [cp.sum(share) == 1])


@kind(full=20, quick=6)
def enclosing_ellipsoid(rng: Generator, d: int) -> cp.Problem:
    """The ellipsoid of least volume around 15 d points in d dimensions."""
    points = rng.standard_normal((15 * d, d)) * rng.uniform(0.5, 3, d) + 1
    A, b = cp.Variable((d, d), PSD=True), cp.Variable((1, d))
    return cp.Problem(cp.Maximize(cp.log_det(A)), [cp.norm(points @ A + b, axis=1) <= 1])


@kind(full=100, quick=30)
def worst_case_risk(rng: Generator, n: int) -> cp.Problem:
    """The largest variance of a portfolio of n assets over a box of covariances."""
    nominal = np.cov(rng.standard_normal((n, 2 * n)) + rng.standard_normal(2 * n))
    w = rng.standard_normal(n) / np.sqrt(n)
    S = cp.Variable((n, n), PSD=True)
    box = [cp.abs(S - nominal) <= 0.2, cp.diag(S) == np.diag(nominal)]
    return cp.Problem(cp.Maximize(w @ S @ w), box)


@kind(full=48, quick=12)
def phase_retrieval(rng: Generator, n: int) -> cp.Problem:
    """PhaseLift: n complex numbers from the magnitudes of 5 n measurements."""
    A = complex_noise(rng, 5 * n, n)
    intensities = np.abs(A @ complex_noise(rng, n)) ** 2
    X = cp.Variable((n, n), hermitian=True)
    measured = cp.real(cp.sum(cp.multiply(A @ X, A.conj()), axis=1))
    return cp.Problem(cp.Minimize(cp.real(cp.trace(X))), [X >> 0, measured == intensities])
