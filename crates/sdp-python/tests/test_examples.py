"""The example scripts, the manual's code and the suite of models all run."""

import re

import pytest
from pytest import approx


@pytest.fixture
def run_example(python, examples, tmp_path):
    def run(name):
        printed = python(examples / name, "plot.svg")
        assert "<svg" in (tmp_path / "plot.svg").read_text()
        return [float(number) for number in re.findall(r"-?\d+\.\d+", printed)]

    return run


def test_certified_clustering(run_example):
    inertia, bound, _ = run_example("certified_clustering.py")
    assert inertia == approx(78.94, abs=0.01) and 0.9 * inertia < bound <= inertia


def test_learned_metric(run_example):
    euclidean, learned = run_example("learned_metric.py")
    assert euclidean < 0.8 and learned > 0.9


def test_cvxpy_model(run_example):
    # The value is that of scikit-learn's graphical_lasso.
    assert run_example("cvxpy_model.py") == approx([-52.8252] * 2, rel=1e-4)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "crates/sdp-python/README.md"])
def test_the_code_on_a_page(page, python, root, tmp_path):
    for folder in ("examples", "datasets"):
        (tmp_path / folder).symlink_to(root / folder)
    blocks = re.findall(r"^```python\n(.*?)^```", (root / page).read_text("utf-8"), re.M | re.S)
    assert python("-c", "".join(blocks) + "print('done')").endswith("done\n")


def test_the_models_are_solved_at_their_quick_sizes(python, root):
    table = python(root / "xtask/models/compare.py", "--quick", "--peers", "--time-limit", 60)
    assert len(re.findall(r"^\| [a-z]", table, re.M)) >= 20


def test_the_models_are_compared_with_the_peers(python, root):
    table = python(root / "xtask/models/compare.py", "--quick", "graphical_lasso", "tomography")
    assert "A peer solves 2 of 2" in table
