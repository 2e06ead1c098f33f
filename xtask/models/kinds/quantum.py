"""Models from quantum information, all with Hermitian matrices."""

import cvxpy as cp
import numpy as np
from numpy.random import Generator

from .common import Array, complex_noise, kind


def random_state(rng: Generator, n: int, rank: int) -> Array:
    root = complex_noise(rng, n, rank)
    return root @ root.conj().T / np.linalg.norm(root) ** 2


def random_channel(rng: Generator, n: int) -> Array:
    """The Choi matrix, output first, of a channel with n Kraus operators."""
    kraus = np.linalg.qr(complex_noise(rng, n * n, n))[0].reshape(n, n * n)
    return kraus.T @ kraus.conj()


@kind(full=24, quick=8)
def state_discrimination(rng: Generator, n: int) -> cp.Problem:
    """The measurement that best tells six states of dimension n apart."""
    states = [random_state(rng, n, n // 2) for _ in range(6)]
    effects = [cp.Variable((n, n), hermitian=True) for _ in states]
    success = sum(cp.real(cp.trace(rho @ E)) for rho, E in zip(states, effects, strict=True)) / 6
    return cp.Problem(cp.Maximize(success), [E >> 0 for E in effects] + [sum(effects) == np.eye(n)])


@kind(full=32, quick=8)
def tomography(rng: Generator, n: int) -> cp.Problem:
    """The least-squares state of dimension n from 12 n noisy probabilities."""
    probes = complex_noise(rng, 12 * n, n)
    exact = ((probes @ random_state(rng, n, 3)) * probes.conj()).sum(axis=1).real
    observed = exact + 0.05 * rng.standard_normal(len(exact))
    rho = cp.Variable((n, n), hermitian=True)
    predicted = cp.real(cp.sum(cp.multiply(probes @ rho, probes.conj()), axis=1))
    constraints = [rho >> 0, cp.real(cp.trace(rho)) == 1]
    return cp.Problem(cp.Minimize(cp.sum_squares(predicted - observed)), constraints)


@kind(full=7, quick=3)
def diamond_norm(rng: Generator, n: int) -> cp.Problem:
    """Watrous's program for the distance between two channels of dimension n."""
    difference = random_channel(rng, n) - random_channel(rng, n)
    W, rho = cp.Variable((n * n, n * n), hermitian=True), cp.Variable((n, n), hermitian=True)
    constraints = [W >> 0, W << cp.kron(np.eye(n), rho), cp.real(cp.trace(rho)) == 1]
    return cp.Problem(cp.Maximize(2 * cp.real(cp.trace(difference @ W))), constraints)


@kind(full=7, quick=3)
def partial_transpose(rng: Generator, n: int) -> cp.Problem:
    """The largest overlap with a state of two n-level systems among states that stay positive
    under partial transposition."""
    target = random_state(rng, n * n, 4)
    sigma = cp.Variable((n * n, n * n), hermitian=True)
    transposed = cp.partial_transpose(sigma, (n, n), 1)
    constraints = [sigma >> 0, transposed >> 0, cp.real(cp.trace(sigma)) == 1]
    return cp.Problem(cp.Maximize(cp.real(cp.trace(target @ sigma))), constraints)
