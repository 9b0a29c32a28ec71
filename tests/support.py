"""What several test modules share."""

import os
import sys
import time
from pathlib import Path

import psutil
import pytest

from mesbench.problem.choices import SOLVER_PACKAGES

ROOT = Path(__file__).parent.parent
MESBENCH = [sys.executable, "-m", "mesbench"]
# The optimum of tests/data/false-infeasible.json, from an independent prototype.
SAMPLE_OPTIMUM = 132.732346
SOLVERS = [pytest.param(name, marks=pytest.mark.needs(package)) for name, package in SOLVER_PACKAGES.items()]


def close(value):
    return pytest.approx(value, rel=1e-7, abs=1e-6)


def wait_until(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "gave up waiting"
        time.sleep(0.05)


def processes_in(folder):
    """Other live processes whose working folder this is."""
    found = psutil.process_iter(["cwd", "status"])
    return [p for p in found if p.info["cwd"] == str(folder) and p.info["status"] != "zombie" and p.pid != os.getpid()]
