"""Clusters Fisher's irises, and proves how close the result is to the best there is.

Usage: python examples/certified_clustering.py [PLOT.svg]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import sdpkit

irises = pd.read_csv(Path(__file__).parents[1] / "datasets/uci/iris.csv").drop(columns="class")
model = sdpkit.KMeans(n_clusters=3).fit(irises)
claim = f"no clustering is more than {1 - model.score_bound_ / model.inertia_:.1%} better"
print(f"inertia {model.inertia_:.2f}, bound {model.score_bound_:.2f}: {claim}")

plt.rcParams["svg.fonttype"] = "none"
figure, axes = plt.subplots(figsize=(6, 3), layout="constrained")
for cluster in range(3):
    axes.plot(*model.embedding_[model.labels_ == cluster, :2].T, "o", markersize=4)
axes.set(title=f"k-means on Iris: {claim}", xlabel="first principal component", ylabel="second")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "clustering.svg")
