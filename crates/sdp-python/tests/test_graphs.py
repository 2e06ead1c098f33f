import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import sdpkit

FORMS = [
    lambda graph: graph,
    nx.MultiGraph,
    nx.to_numpy_array,
    nx.to_scipy_sparse_array,
    lambda graph: sp.csc_matrix(nx.to_numpy_array(graph, dtype=np.int8)),
    nx.to_pandas_adjacency,
    nx.to_pandas_edgelist,
]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_graph_is_cut_alike(form):
    petersen = sdpkit.max_cut(form(nx.petersen_graph()))
    assert petersen.cut == 12 and petersen.proved_best
    assert 12 <= petersen.cut_bound < 12.52

    barbell = form(nx.barbell_graph(5, 0))
    halves = sdpkit.balanced_cut(barbell)
    assert halves.cut == 1 and list(halves.labels) == [node // 5 for node in halves.nodes]
    model = sdpkit.GraphClustering(2, objective="ratio-cut").fit(barbell)
    assert model.score_ == pytest.approx(2 / 5) and model.bound_ <= model.score_
    assert list(model.labels_) == [node // 5 for node in model.nodes_]


def test_weights_and_names_are_kept():
    edges = pd.DataFrame({"from": list("abc"), "to": list("bca"), "cost": [5, 4, 1]})
    graph = nx.from_pandas_edgelist(edges, "from", "to", "cost")
    for result in (sdpkit.max_cut(edges), sdpkit.max_cut(graph, weight="cost")):
        assert result.cut == 9 and result.nodes == list("abc") and list(result.labels) == [0, 1, 0]


def test_a_kernel_separates_rings():
    angles = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    model = sdpkit.GraphClustering(2, objective="normalized-cut", affinity="rbf", gamma=2)
    assert list(model.fit_predict(np.vstack([ring, 4 * ring]))) == [0] * 30 + [1] * 30


def test_the_rows_of_a_table_are_cut():
    table = [[1, 0], [1, 0.1], [0, 1], [0.1, 1]]
    assert list(sdpkit.balanced_cut(table, affinity="linear").labels) == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (nx.DiGraph([(0, 1)]), "directed"),
        (nx.Graph(), "no nodes"),
        (nx.empty_graph(3), "edge"),
        (np.ones((2, 3)), "square"),
        ([[0, 1], [0, 0]], r"\[0, 1\] is 1.0 and \[1, 0\] is 0.0"),
        ([[0, np.nan], [np.nan, 0]], r"weight \[0, 1\] is nan"),
        (pd.DataFrame({"from": ["a", "b", "c"], "to": ["b", None, "a"]}), "row 1 lacks an end"),
    ],
)
def test_a_bad_graph_is_refused(graph, words):
    with pytest.raises(ValueError, match=words):
        sdpkit.max_cut(graph)
