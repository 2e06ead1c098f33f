"""Solves a sparse SDPA file with SCS, for `cargo xtask compare`.

usage: run_scs.py PROBLEM.dat-s [TOLERANCE]
"""

import re
import sys
from pathlib import Path

import numpy as np
import scipy.sparse
import scs

SEPARATORS = re.compile(r"[,(){}]")


def read_numbers(path: Path) -> np.ndarray:
    """All numbers of the file, without its comments."""
    lines = (
        line.partition("=")[0].strip() for line in path.read_text(errors="replace").splitlines()
    )
    text = " ".join(line for line in lines if not line.startswith(('"', "*")))
    return np.array(SEPARATORS.sub(" ", text).split(), dtype=float)


def conic_form(numbers: np.ndarray) -> tuple[dict[str, object], dict[str, object]]:
    """SCS's data and cones for the least cᵀy with Σ yᵢFᵢ - F₀ ⪰ 0."""
    count, blocks = int(numbers[0]), int(numbers[1])
    sizes, cost, entries = np.split(numbers[2:], [blocks, blocks + count])
    sizes, entries = sizes.astype(int), entries.reshape(-1, 5)
    matrix, block, first, second = (entries[:, :4].astype(int) - 1).T

    # SCS wants the nonnegative rows first.
    lengths = np.where(sizes < 0, -sizes, sizes * (sizes + 1) // 2)
    order = np.argsort(sizes > 0, kind="stable")
    starts = np.empty(blocks, dtype=int)
    starts[order] = np.cumsum(lengths[order]) - lengths[order]

    row, column, side = np.maximum(first, second), np.minimum(first, second), sizes[block]
    within = np.where(side < 0, row, column * side - column * (column + 1) // 2 + row)
    values = -entries[:, 4] * np.where(row == column, 1, np.sqrt(2))
    shape = (lengths.sum(), count + 1)
    both = scipy.sparse.csc_matrix((values, (starts[block] + within, matrix + 1)), shape)
    data = {"A": both[:, 1:], "b": both[:, 0].toarray().ravel(), "c": cost}
    return data, {"l": int(lengths[sizes < 0].sum()), "s": sizes[sizes > 0].tolist()}


def main(path: str, tolerance: str | None = None) -> None:
    """Prints the answer in SDPA's sense, and SCS's own time."""
    settings = {} if tolerance is None else dict.fromkeys(["eps_abs", "eps_rel"], float(tolerance))
    data, cones = conic_form(read_numbers(Path(path)))
    info = scs.SCS(data, cones, verbose=False, **settings).solve()["info"]
    # SCS solves the dual of the file's problem.
    if info["status"] == "unbounded":
        print("status: infeasible")
    elif info["status"] == "solved":
        print("objective:", info["pobj"])
    print("seconds:", (info["setup_time"] + info["solve_time"]) / 1000)


if __name__ == "__main__":
    main(*sys.argv[1:])
