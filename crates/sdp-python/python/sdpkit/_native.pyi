from collections.abc import Sequence
from typing import Any, TypeAlias, TypedDict, final

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats, Labels
from ._conic import ConicData
from ._options import Options

VERSION: str

class _Report(TypedDict):
    status: str
    method: str
    algorithm: str
    objective: float | None
    bound: float | None
    bound_proved: bool
    gap: float | None
    infeasibility: float | None
    dual_infeasibility: float | None
    rank: int | None
    iterations: int
    seconds: float
    notices: list[str]

class _Partition(TypedDict):
    labels: Labels
    score: float
    bound: float | None
    bound_proved: bool
    proved_best: bool
    embedding: Floats
    report: _Report

_Map: TypeAlias = tuple[list[float], Floats]
_Ids: TypeAlias = tuple[list[str], NDArray[np.uint32]]

@final
class Problem:
    @property
    def blocks(self) -> list[int]: ...
    @property
    def n_constraints(self) -> int: ...

@final
class LinearModel:
    def __new__(
        cls, kind: str, names: list[str], offset: list[float], matrix: Floats
    ) -> LinearModel: ...
    @property
    def kind(self) -> str: ...
    @property
    def names(self) -> list[str]: ...
    @property
    def map(self) -> _Map: ...
    def apply(self, columns: Sequence[Floats | list[str | None]]) -> tuple[Floats, list[str]]: ...
    def to_json(self) -> str: ...

@final
class RatingModel:
    @property
    def rank(self) -> int: ...
    @property
    def loss(self) -> str: ...
    def predict(self, users: _Ids, items: _Ids) -> Floats: ...
    def to_json(self) -> str: ...

def methods() -> list[str]: ...
def solve_conic(
    data: ConicData, start: list[Floats] | None, options: Options
) -> tuple[_Report, list[Floats]]: ...
def read_sdpa(path: str) -> tuple[Problem, list[str]]: ...
def parse_sdpa(text: bytes) -> Problem: ...
def solve(
    problem: Problem, blocks: list[Floats] | None, multipliers: list[float] | None, options: Options
) -> tuple[_Report, tuple[list[Floats] | None, Floats | None]]: ...
def nearest_correlation(target: Floats, options: Options) -> tuple[_Report, Floats, Floats]: ...
def max_cut(weights: Any, effort_name: str, options: Options) -> _Partition: ...
def balanced_cut(
    data: Any, imbalance: int | None, effort_name: str, options: Options
) -> _Partition: ...
def cluster(data: Any, parameters: dict[str, Any], options: Options) -> _Partition: ...
def mvu(
    points: Floats, neighbors: int, dims: int, allow_shrink: bool, full_rank: bool, options: Options
) -> tuple[_Report, Floats, list[float], float]: ...
def place(
    points: Floats, coordinates: Floats, new_points: Floats, neighbors: int, options: Options
) -> Floats: ...
def embed(
    dissimilarities: Floats, dims: int, square: bool, options: Options
) -> tuple[_Report, Floats, list[float]]: ...
def lmnn(
    points: Floats, labels: NDArray[np.uintp], neighbors: int, slack_weight: float, options: Options
) -> tuple[_Report, _Map]: ...
def mmc(points: Floats, labels: NDArray[np.uintp], options: Options) -> tuple[_Report, _Map]: ...
def spca(
    cells: Floats,
    is_covariance: bool,
    components: int,
    sparsity: tuple[float | None, float | None, int | None],
    options: Options,
) -> tuple[_Report, _Map, list[float], list[float]]: ...
def normalize(
    affinities: Floats, clusters: int, rescale: bool, options: Options
) -> tuple[_Report, list[Floats]]: ...
def complete(
    triples: tuple[_Ids, _Ids, Floats], alpha: float | None, bias: bool, loss: str, options: Options
) -> tuple[_Report, RatingModel, float]: ...
def read_model(text: str) -> LinearModel | RatingModel: ...
def transform(offset: list[float], matrix: Floats, points: Floats) -> Floats: ...
