"""Relaxations of problems on graphs and permutations."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from .common import edges, kind, laplacian, random_graph, squared_distances


@kind(full=400, quick=80)
def max_cut(rng: Generator, n: int) -> cp.Problem:
    """The Goemans-Williamson relaxation on n nodes."""
    L = laplacian(random_graph(rng, n, 12 / n))
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(L, X)) / 4), [cp.diag(X) == 1])


@kind(full=200, quick=50)
def lovasz_theta(rng: Generator, n: int) -> cp.Problem:
    """Lovász's bound on the stable sets of n nodes."""
    i, j = edges(random_graph(rng, n, 0.155))
    X = cp.Variable((n, n), symmetric=True)
    return cp.Problem(cp.Maximize(cp.sum(X)), [X >> 0, cp.trace(X) == 1, X[i, j] == 0])


@kind(full=200, quick=50)
def bisection(rng: Generator, n: int) -> cp.Problem:
    """The least cut between two halves of n nodes. It has no interior point."""
    L = laplacian(random_graph(rng, n, 10 / n))
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Minimize(cp.trace(L @ X) / 4), [cp.diag(X) == 1, cp.sum(X) == 0])


@kind(full=120, quick=40)
def max_3_cut(rng: Generator, n: int) -> cp.Problem:
    """Frieze and Jerrum's relaxation of the best cut of n nodes into three parts."""
    W = random_graph(rng, n, 0.2)
    X = cp.Variable((n, n), PSD=True)
    cut = cp.sum(cp.multiply(W, 1 - X)) / 3
    return cp.Problem(cp.Maximize(cut), [cp.diag(X) == 1, X >= -0.5])


@kind(full=160, quick=48)
def communities(rng: Generator, n: int) -> cp.Problem:
    """Four planted communities among n nodes."""
    group = np.arange(n) % 4
    A = random_graph(rng, n, np.where(group[:, None] == group, 0.4, 0.12))
    Z = cp.Variable((n, n), PSD=True)
    agreement = cp.sum(cp.multiply(A - A.mean(), Z))
    return cp.Problem(cp.Maximize(agreement), [Z >= 0, Z <= 1, cp.diag(Z) == 1])


@kind(full=150, quick=40)
def fastest_mixing(rng: Generator, n: int) -> cp.Problem:
    """The fastest mixing Markov chain on a ring of n nodes with random chords."""
    ring = np.roll(np.eye(n), 1, axis=1)
    i, j = edges(ring + ring.T + random_graph(rng, n, 4 / n))
    identity = sp.eye_array(n, format="csc")
    incidence = identity[:, i] - identity[:, j]
    w = cp.Variable(len(i), nonneg=True)
    s = cp.Variable()
    deviation = np.eye(n) - incidence @ cp.diag(w) @ incidence.T - 1 / n
    limits = [deviation << s * np.eye(n), deviation >> -s * np.eye(n), abs(incidence) @ w <= 1]
    return cp.Problem(cp.Minimize(s), limits)


@kind(full=9, quick=5)
def quadratic_assignment(rng: Generator, n: int) -> cp.Problem:
    """The doubly nonnegative relaxation of placing n facilities."""
    flow = np.triu(rng.integers(0, 10, (n, n)), 1)
    sites = rng.random((n, 2))
    distance = np.round(10 * np.sqrt(squared_distances(sites, sites)))
    Y = cp.Variable((n * n, n * n), PSD=True)
    blocks = [[Y[i * n : (i + 1) * n, j * n : (j + 1) * n] for j in range(n)] for i in range(n)]
    constraints = [Y >= 0, sum(blocks[i][i] for i in range(n)) == np.eye(n)]
    for i in range(n):
        for j in range(i, n):
            constraints += [cp.trace(blocks[i][j]) == int(i == j), cp.sum(blocks[i][j]) == 1]
    cost = cp.sum(cp.multiply(np.kron(flow + flow.T, distance), Y))
    return cp.Problem(cp.Minimize(cost), constraints)


@kind(full=80, quick=20)
def rotation_averaging(rng: Generator, n: int) -> cp.Problem:
    """n rotations in space from noisy measurements of some of their ratios."""
    rotations = np.linalg.qr(rng.standard_normal((n, 3, 3)))[0]
    C = np.zeros((3 * n, 3 * n))
    for i, j in zip(*edges(random_graph(rng, n, 10 / n)), strict=True):
        measured = rotations[i] @ rotations[j].T + 0.3 * rng.standard_normal((3, 3))
        C[3 * i : 3 * i + 3, 3 * j : 3 * j + 3] = measured
    G = cp.Variable((3 * n, 3 * n), PSD=True)
    orthogonal = [G[k : k + 3, k : k + 3] == np.eye(3) for k in range(0, 3 * n, 3)]
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(C, G))), orthogonal)
