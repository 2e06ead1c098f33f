"""The register of kinds, and the random data that several of them share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[Any]
Builder = Callable[[Generator, int], cp.Problem]


@dataclass(frozen=True)
class Kind:
    """A family of models with one size parameter."""

    name: str
    builder: Builder
    full: int
    quick: int

    def size(self, quick: bool) -> int:
        return self.quick if quick else self.full

    def build(self, quick: bool, seed: int) -> cp.Problem:
        return self.builder(np.random.default_rng(seed), self.size(quick))


KINDS: dict[str, Kind] = {}


def kind(*, full: int, quick: int) -> Callable[[Builder], Builder]:
    """Registers a builder under its own name, with its two sizes."""

    def register(builder: Builder) -> Builder:
        KINDS[builder.__name__] = Kind(builder.__name__, builder, full, quick)
        return builder

    return register


def random_graph(rng: Generator, n: int, density: float | Array) -> Array:
    """The adjacency matrix of a graph that has each edge with probability `density`."""
    upper = np.triu(rng.random((n, n)) < density, 1)
    return (upper | upper.T).astype(float)


def edges(adjacency: Array) -> tuple[Array, ...]:
    """The two ends of each edge."""
    return np.nonzero(np.triu(adjacency, 1))


def laplacian(adjacency: Array) -> Array:
    return np.diag(adjacency.sum(axis=1)) - adjacency


def squared_distances(points: Array, others: Array) -> Array:
    return ((points[:, None] - others[None]) ** 2).sum(axis=2)


def symmetric_noise(rng: Generator, n: int) -> Array:
    noise = rng.standard_normal((n, n))
    return (noise + noise.T) / np.sqrt(2)


def complex_noise(rng: Generator, *shape: int) -> Array:
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)
