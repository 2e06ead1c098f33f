"""Graphs as users hold them."""

import sys
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ._arrays import floats, require_square, sparse

# Mirrored weights may differ by this share, as those of a kernel do after rounding to float32.
ASYMMETRY = 1e-6


def is_frame(data: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, pandas.DataFrame)


def numbered(values: Iterable[Hashable]) -> tuple[list[Any], NDArray[np.uint32]]:
    """The distinct values in order of first appearance, and each value's place among them."""
    values = list(values)
    places = {value: place for place, value in enumerate(dict.fromkeys(values))}
    return list(places), np.fromiter(map(places.__getitem__, values), np.uint32, len(values))


def adjacency(graph: Any, weight: str | None = "weight") -> tuple[Any, Sequence[Any]]:
    """The sparse, symmetric matrix of a graph's weights, and the node of each row."""
    networkx = sys.modules.get("networkx")
    if networkx is not None and isinstance(graph, networkx.Graph):
        if graph.is_directed():
            raise ValueError("the graph is directed; pass graph.to_undirected()")
        if len(graph) == 0:
            raise ValueError("the graph has no nodes")
        weights = networkx.to_scipy_sparse_array(graph, weight=weight, dtype=float)
        return sparse("the graph", weights), list(graph)
    if is_frame(graph) and is_edge_list(graph):
        return from_edge_list(graph)
    weights = sparse("the adjacency matrix", graph)
    require_square("the adjacency matrix", weights.shape)
    require_symmetric(weights)
    return weights, list(graph.index) if is_frame(graph) else range(weights.shape[0])


def is_edge_list(frame: Any) -> bool:
    """Whether a frame has the columns of an edge list, and is not a small adjacency matrix."""
    return frame.shape[1] in (2, 3) and list(frame.index) != list(frame.columns)


def from_edge_list(frame: Any) -> tuple[Any, Sequence[Any]]:
    ends = frame.iloc[:, :2]
    if ends.isna().any(axis=None):
        raise ValueError(f"the edge in row {ends.isna().any(axis=1).argmax()} lacks an end")
    nodes, places = numbered(ends.to_numpy().ravel().tolist())
    is_weighted = frame.shape[1] == 3
    values = floats("the weights", frame.iloc[:, 2]) if is_weighted else np.ones(len(frame))
    one_way = sp.coo_array((values, (places[::2], places[1::2])), shape=(len(nodes), len(nodes)))
    return sparse("the graph", one_way + one_way.T), nodes


def require_symmetric(weights: Any) -> None:
    if not np.isfinite(weights.data).all():
        cells = weights.tocoo()
        first = np.argmin(np.isfinite(cells.data))
        place = f"[{cells.row[first]}, {cells.col[first]}]"
        raise ValueError(f"weight {place} is {cells.data[first]}, but weights must be finite")
    difference = weights - weights.T
    if difference.nnz == 0:
        return
    rows, columns = (abs(difference) > ASYMMETRY * abs(weights)).nonzero()
    if len(rows):
        i, j = rows[0], columns[0]
        raise ValueError(
            f"the adjacency matrix must be symmetric, but [{i}, {j}] is {weights[i, j]} and "
            f"[{j}, {i}] is {weights[j, i]}; pass W + W.T to add the two directions"
        )
