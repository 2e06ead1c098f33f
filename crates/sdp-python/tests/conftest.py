import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[3]


@pytest.fixture(scope="session")
def examples(root):
    return root / "examples"


@pytest.fixture
def flowers(examples):
    """A frame of features, and the classes."""
    frame = pd.read_csv(examples / "flowers.csv", index_col="id", float_precision="round_trip")
    return frame.drop(columns="class"), frame["class"]


@pytest.fixture
def ratings(examples):
    return pd.read_csv(examples / "ratings.csv")


@pytest.fixture
def command(tmp_path):
    """Runs `sdp` in a temporary directory, and returns its JSON report."""
    program = os.environ.get("SDP_COMMAND") or shutil.which("sdp")
    if not program:
        pytest.skip("put sdp on the path, or name it in SDP_COMMAND")

    def run(*arguments):
        words = [program, *map(str, arguments), "--json", "--threads", "1"]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


@pytest.fixture
def python(tmp_path):
    """Runs a fresh interpreter in a temporary directory, and returns what it printed."""

    def run(*arguments):
        words = [sys.executable, *map(str, arguments)]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run
