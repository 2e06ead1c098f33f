"""Linear matrix inequalities from control, and a polynomial bound."""

from collections import defaultdict
from itertools import combinations_with_replacement

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from .common import kind


@kind(full=40, quick=12)
def common_lyapunov(rng: Generator, n: int) -> cp.Problem:
    """One quadratic Lyapunov function for six systems of n states."""
    basis = np.eye(n) + 0.5 * rng.standard_normal((n, n)) / np.sqrt(n)
    P = cp.Variable((n, n), symmetric=True)
    constraints = [P >> np.eye(n)]
    for _ in range(6):
        spin, damping = rng.standard_normal((2, n, n)) / np.sqrt(n)
        stable = spin - spin.T - damping @ damping.T - 0.1 * np.eye(n)
        A = np.linalg.solve(basis, stable @ basis)
        constraints.append(A.T @ P + P @ A << -np.eye(n))
    return cp.Problem(cp.Minimize(cp.trace(P)), constraints)


@kind(full=40, quick=12)
def h_infinity(rng: Generator, n: int) -> cp.Problem:
    """The state feedback of least H-infinity gain for n states, by the bounded real lemma."""
    m = n // 4
    A = rng.standard_normal((n, n)) / np.sqrt(n) - 0.5 * np.eye(n)
    B, E = rng.standard_normal((2, n, m))
    C = np.vstack([rng.standard_normal((m, n)), np.zeros((m, n))])
    D = np.vstack([np.zeros((m, m)), np.eye(m)])
    Q, Y, gain = cp.Variable((n, n), symmetric=True), cp.Variable((m, n)), cp.Variable()
    drift, output = A @ Q + B @ Y, C @ Q + D @ Y
    lemma = cp.bmat(
        [
            [drift + drift.T, E, output.T],
            [E.T, -gain * np.eye(m), np.zeros((m, 2 * m))],
            [output, np.zeros((2 * m, m)), -gain * np.eye(2 * m)],
        ]
    )
    return cp.Problem(cp.Minimize(gain), [lemma << 0, Q >> 0])


@kind(full=40, quick=12)
def covariance_control(rng: Generator, n: int) -> cp.Problem:
    """The regulator of n noisy states, through the stationary covariance of state and input."""
    m = n // 4
    dynamics = rng.standard_normal((n, n + m)) / np.sqrt(n)
    S = cp.Variable((n + m, n + m), PSD=True)
    stationary = S[:n, :n] == dynamics @ S @ dynamics.T + np.eye(n)
    return cp.Problem(cp.Minimize(cp.trace(S)), [stationary, cp.diag(S)[n:] <= 4])


@kind(full=600, quick=80)
def banded_lmi(rng: Generator, n: int) -> cp.Problem:
    """The cheapest diagonal that makes a band matrix of side n semidefinite."""
    offsets = range(1, 6)
    upper = sp.diags_array([rng.standard_normal(n - k) for k in offsets], offsets=offsets)
    x = cp.Variable(n)
    return cp.Problem(cp.Minimize(rng.uniform(1, 2, n) @ x), [cp.diag(x) + upper + upper.T >> 0])


@kind(full=80, quick=20)
def spectral_norm(rng: Generator, n: int) -> cp.Problem:
    """The member of least spectral norm in an affine family of n by n matrices."""
    start, *directions = rng.standard_normal((n // 2 + 1, n, n))
    x = cp.Variable(len(directions))
    member = start + sum(x[k] * direction for k, direction in enumerate(directions))
    return cp.Problem(cp.Minimize(cp.sigma_max(member)), [cp.norm(x) <= 0.25])


@kind(full=12, quick=6)
def sum_of_squares(rng: Generator, n: int) -> cp.Problem:
    """A lower bound on a quartic in n variables."""
    basis = [m for degree in range(3) for m in combinations_with_replacement(range(n), degree)]
    places = defaultdict(list)
    for i, left in enumerate(basis):
        for j, right in enumerate(basis):
            places[tuple(sorted(left + right))].append(i * len(basis) + j)
    rows = np.repeat(np.arange(len(places)), [len(group) for group in places.values()])
    collect = sp.csr_array((np.ones(len(rows)), (rows, np.concatenate(list(places.values())))))
    # The fourth powers outgrow the random terms of lower degree.
    quartic = np.array(
        [rng.uniform(-1, 1) / np.sqrt(n) if len(m) < 4 else len(set(m)) == 1 for m in places]
    )
    constant = np.array([not m for m in places], dtype=float)
    Q, bound = cp.Variable((len(basis), len(basis)), PSD=True), cp.Variable()
    matches = collect @ cp.vec(Q, order="C") == quartic - bound * constant
    return cp.Problem(cp.Maximize(bound), [matches])
