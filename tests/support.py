"""What several test modules share."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from mesbench.problem.choices import SOLVER_PACKAGES

ROOT = Path(__file__).parent.parent
MESBENCH = [sys.executable, "-m", "mesbench"]
# The optimum of tests/data/false-infeasible.json, from an independent prototype.
SAMPLE_OPTIMUM = 132.732346
# Only a hang takes this long, so a test that waits for an event may give up then.
AMPLE_SECONDS = 300
SOLVERS = [pytest.param(name, marks=pytest.mark.needs(package)) for name, package in SOLVER_PACKAGES.items()]
CBC, GLPK = pytest.mark.programs("cbc"), pytest.mark.programs("glpsol")
EVERY_SOLVER = [*SOLVERS, pytest.param("cbc", marks=CBC), pytest.param("glpk", marks=GLPK), "appsi_highs"]
posix_signals = pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT or SIGKILL")


def close(value):
    return pytest.approx(value, rel=1e-7, abs=1e-6)


def wait_until(condition, seconds=AMPLE_SECONDS):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "gave up waiting"
        time.sleep(0.05)


@contextmanager
def heeding_ctrl_c():
    """Tests that run in the background start with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def running(command, **options):
    """A process that heeds Ctrl-C, and does not outlive a failed test."""
    with heeding_ctrl_c():
        process = subprocess.Popen(command, **options)
    with process:
        try:
            yield process
        finally:
            process.kill()


def processes_in(folder):
    """Other live processes whose working folder this is."""
    found = psutil.process_iter(["cwd", "status"])
    return [p for p in found if p.info["cwd"] == str(folder) and p.info["status"] != "zombie" and p.pid != os.getpid()]


def every_third_quick(names):
    return [pytest.param(name, marks=[pytest.mark.slow] * bool(at % 3)) for at, name in enumerate(names)]
