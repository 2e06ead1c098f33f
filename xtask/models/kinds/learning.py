"""Models from machine learning."""

import cvxpy as cp
import numpy as np
from numpy.random import Generator

from .common import edges, kind, squared_distances


@kind(full=200, quick=50)
def k_means(rng: Generator, n: int) -> cp.Problem:
    """Peng and Wei's relaxation for n points in five overlapping groups."""
    k = 5
    points = 1.5 * rng.standard_normal((k, 6))[np.arange(n) % k] + rng.standard_normal((n, 6))
    D = squared_distances(points, points)
    Z = cp.Variable((n, n), PSD=True)
    constraints = [Z >= 0, cp.sum(Z, axis=1) == 1, cp.trace(Z) == k]
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(D, Z)) / 2), constraints)


@kind(full=120, quick=40)
def sparse_pca(rng: Generator, d: int) -> cp.Problem:
    """One sparse component among d features, with an l1 penalty."""
    spike = np.where(np.arange(d) < 10, 0.5, 0.0)
    samples = rng.standard_normal((d, 1)) * spike + rng.standard_normal((d, d))
    X = cp.Variable((d, d), PSD=True)
    variance = cp.trace(np.cov(samples.T) @ X)
    return cp.Problem(cp.Maximize(variance - 0.1 * cp.sum(cp.abs(X))), [cp.trace(X) == 1])


@kind(full=120, quick=30)
def matrix_completion(rng: Generator, n: int) -> cp.Problem:
    """The least nuclear norm through a quarter of the entries of an n by n matrix."""
    M = rng.standard_normal((n, 4)) @ rng.standard_normal((4, n))
    i, j = np.nonzero(rng.random((n, n)) < 0.25)
    X = cp.Variable((n, n))
    return cp.Problem(cp.Minimize(cp.normNuc(X)), [X[i, j] == M[i, j]])


@kind(full=60, quick=24)
def robust_pca(rng: Generator, n: int) -> cp.Problem:
    """An n by n matrix as a low-rank part plus a sparse one."""
    outliers = 10 * rng.standard_normal((n, n)) * (rng.random((n, n)) < 0.08)
    M = rng.standard_normal((n, 3)) @ rng.standard_normal((3, n)) + outliers
    L, S = cp.Variable((n, n)), cp.Variable((n, n))
    return cp.Problem(cp.Minimize(cp.normNuc(L) + cp.sum(cp.abs(S)) / np.sqrt(n)), [L + S == M])


@kind(full=150, quick=30)
def sensor_localisation(rng: Generator, n: int) -> cp.Problem:
    """Biswas and Ye's relaxation for n sensors with noisy ranges, under an l1 loss."""
    sensors, anchors = rng.random((n, 2)), rng.random((n // 10 + 2, 2))
    between, to_anchor = squared_distances(sensors, sensors), squared_distances(sensors, anchors)
    i, j = edges(between < 5 / n)
    s, a = np.nonzero(to_anchor < 5 / n)
    Z = cp.Variable((n + 2, n + 2), PSD=True)
    X, Y = Z[2:, :2], Z[2:, 2:]
    pairs = Y[i, i] + Y[j, j] - 2 * Y[i, j]
    anchored = Y[s, s] - 2 * cp.sum(cp.multiply(X[s], anchors[a]), axis=1)
    predicted = cp.hstack([pairs, anchored + (anchors[a] ** 2).sum(axis=1)])
    measured = np.concatenate([between[i, j], to_anchor[s, a]])
    measured *= (1 + 0.05 * rng.standard_normal(len(measured))) ** 2
    return cp.Problem(cp.Minimize(cp.norm1(predicted - measured)), [Z[:2, :2] == np.eye(2)])


@kind(full=100, quick=30)
def unfolding(rng: Generator, n: int) -> cp.Problem:
    """Maximum variance unfolding of n points along a noisy helix."""
    t = np.linspace(0, 4 * np.pi, n)
    points = np.column_stack([np.cos(t), np.sin(t), t / 4]) + 0.05 * rng.standard_normal((n, 3))
    D = squared_distances(points, points)
    near = np.sort(D, axis=1)[:, [5]] >= D
    i, j = edges(near | near.T)
    K = cp.Variable((n, n), PSD=True)
    constraints = [cp.sum(K) == 0, K[i, i] + K[j, j] - 2 * K[i, j] <= D[i, j]]
    return cp.Problem(cp.Maximize(cp.trace(K)), constraints)


@kind(full=24, quick=8)
def metric_learning(rng: Generator, d: int) -> cp.Problem:
    """A Mahalanobis metric on d features from 60 d triplets, under a hinge loss."""
    count = 60 * d
    shift = np.where(np.arange(d) < 4, rng.standard_normal((count, d)), 0)
    near, far = rng.standard_normal((count, d)), rng.standard_normal((count, d)) + 2 * shift
    M = cp.Variable((d, d), PSD=True)
    margin = cp.sum(cp.multiply(far @ M, far) - cp.multiply(near @ M, near), axis=1)
    return cp.Problem(cp.Minimize(cp.sum(cp.pos(1 - margin)) / count + 0.01 * cp.trace(M)))
