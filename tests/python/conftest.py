import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def data():
    """The folder of the public data sets. Without it, the test fails."""
    return Path(os.environ["MESHFREE_DATA"]).resolve()


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs the `meshfree` command in a scratch folder, and returns its output."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        done = subprocess.run(
            [sys.executable, "-m", "meshfree", *line.split()], capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
