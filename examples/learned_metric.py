"""Learns a metric for k-NN on the chemistry of Italian wines, inside a scikit-learn pipeline.

Usage: python examples/learned_metric.py [PLOT.svg]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.decomposition import PCA
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import sdpkit

wines = pd.read_csv(Path(__file__).parents[1] / "datasets/uci/wine.csv")
cultivars = wines.pop("class")

figure, panels = plt.subplots(1, 2, figsize=(8, 3.5), layout="constrained")
for axes, name, metric in zip(panels, ["Euclidean", "LMNN"], [PCA(), sdpkit.LMNN()], strict=True):
    classifier = make_pipeline(metric, KNeighborsClassifier(3))
    accuracy = cross_val_score(classifier, wines, cultivars).mean()
    print(f"{name}: accuracy {accuracy:.3f}")

    points = metric.fit_transform(wines, cultivars)
    axes.scatter(points[:, 0], points[:, 1], c=pd.factorize(cultivars)[0], s=12)
    axes.set_title(f"{name}: {accuracy:.0%} right in cross-validation")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "metric.svg")
