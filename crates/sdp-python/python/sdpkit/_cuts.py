"""Maximum and balanced cuts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from . import _native
from ._arrays import Floats, Labels, matrix
from ._graphs import adjacency
from ._options import Keywords, Options, choice, integer, text
from ._summary import Summary, announce

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False)
class CutResult(Summary):
    """A cut, with the `Summary` of its relaxation.

    Attributes
    ----------
    cut : float
        The weight of the edges between the sides.
    cut_bound : float or None
        No cut is better than this.
    cut_bound_proved : bool
        Whether that is certain, and not an estimate.
    proved_best : bool
        Whether the bound shows this cut to be the best there is.
    labels : array
        The side of each node, 0 or 1.
    nodes : sequence
        The node that each label belongs to.
    embedding : array
        The relaxation's point for each node.
    """

    cut: float
    cut_bound: float | None
    cut_bound_proved: bool
    proved_best: bool
    labels: Labels = field(repr=False)
    nodes: Sequence[Any] = field(repr=False)
    embedding: Floats = field(repr=False)


def max_cut(
    graph: Any,
    *,
    effort: str = "normal",
    weight: str | None = "weight",
    **options: "Unpack[Keywords]",
) -> CutResult:
    """Splits the nodes in two, with as much weight between the sides as possible.

    Parameters
    ----------
    graph : NetworkX graph, symmetric matrix, or data frame of (source, target[, weight])
        Weights may have either sign.
    effort : {"quick", "normal", "thorough"}
        How much work goes into the cut and its bound.
    weight : str or None
        The attribute that holds a NetworkX edge's weight.
    **options
        As for `solve`.
    """
    checked = Options(options)
    weights, nodes = adjacency(graph, weight)
    return packed(_native.max_cut(weights, text("effort", effort), checked), nodes, checked)


def balanced_cut(
    graph: Any,
    *,
    imbalance: int | None = None,
    affinity: str = "precomputed",
    effort: str = "normal",
    weight: str | None = "weight",
    **options: "Unpack[Keywords]",
) -> CutResult:
    """Splits the nodes into two halves, with as little weight between them as possible.

    Parameters
    ----------
    graph, effort, weight, **options
        As for `max_cut`.
    imbalance : int, optional
        By how many nodes the sides may differ. By default they are as equal as can be.
    affinity : {"precomputed", "linear"}
        With "linear", `graph` is a table, and the weights are the scaled products of its rows.
    """
    checked = Options(options)
    if choice("affinity", affinity, "precomputed", "linear") == "precomputed":
        data, nodes = adjacency(graph, weight)
    else:
        data = matrix("the table", graph)
        nodes = range(len(data))
    if imbalance is not None:
        imbalance = integer("imbalance", imbalance, 0)
    partition = _native.balanced_cut(data, imbalance, text("effort", effort), checked)
    return packed(partition, nodes, checked)


def packed(partition: "_native._Partition", nodes: Sequence[Any], options: Options) -> CutResult:
    result = CutResult(
        **partition["report"],
        cut=partition["score"],
        cut_bound=partition["bound"],
        cut_bound_proved=partition["bound_proved"],
        proved_best=partition["proved_best"],
        labels=partition["labels"],
        nodes=nodes,
        embedding=partition["embedding"],
    )
    announce(result, options.verbose)
    return result
