"""Finds which bands of a sonar echo depend on each other: the graphical lasso, written in CVXPY.

Usage: python examples/cvxpy_model.py [PLOT.svg]
"""

import sys
from pathlib import Path

import cvxpy as cp
import matplotlib.pyplot as plt
import pandas as pd

from sdpkit.cvxpy import SDPKIT

echoes = pd.read_csv(Path(__file__).parents[1] / "datasets/uci/sonar.csv").drop(columns="class")
correlation = echoes.corr().to_numpy()

precision = cp.Variable(correlation.shape, symmetric=True)
likelihood = cp.log_det(precision) - cp.trace(correlation @ precision)
problem = cp.Problem(cp.Maximize(likelihood - 0.2 * cp.sum(cp.abs(precision))))
problem.solve(solver=SDPKIT())
stats = problem.solver_stats
print(f"{problem.status}: value {problem.value:.4f}, bound {stats.extra_stats.bound:.4f}")

figure, panels = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
for axes, matrix in zip(panels, [correlation, -precision.value], strict=True):
    axes.imshow(matrix, cmap="RdBu_r", vmin=-1, vmax=1)
panels[0].set_title("Correlation")
panels[1].set_title("Direct dependence: minus the precision")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "precision.svg")
