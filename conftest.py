"""Options and fixtures for all tests."""

import gc
import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

import mesbench
from mesbench.cli import main

pytest_plugins = ["pytester"]
# pytester moves the home folder, where the compiled engine is kept, and compiling it again would take a minute.
os.environ.setdefault("XDG_CACHE_HOME", str(Path.home() / ".cache"))
gc.set_threshold(100_000)  # at Python's own, the collector takes a twelfth of a test process's time

settings.register_profile(
    "seeded",
    max_examples=int(os.environ.get("MESBENCH_EXAMPLES", 30)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.data_too_large],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--require-extras", action="store_true", help="fail, not skip, without an optional package")
    parser.addoption("--update-golden", action="store_true", help="rewrite golden/study.json")


def pytest_runtest_setup(item):
    for mark in item.iter_markers("needs"):
        if find_spec(mark.args[0]) is None:
            refuse = pytest.fail if item.config.getoption("require_extras") else pytest.skip
            refuse(f"{mark.args[0]} is not installed")
    for mark in item.iter_markers("programs"):
        for program in mark.args:
            if shutil.which(program) is None:
                refuse = pytest.fail if os.environ.get("MESBENCH_REQUIRE_PROGRAMS") else pytest.skip
                refuse(f"the program {program} is not installed; see docs/development.md")


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs `mesbench …` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        capfd.readouterr()
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        return Ran(code, *capfd.readouterr())

    return run


@pytest.fixture(scope="session")
def data():
    return Path(__file__).parent / "tests" / "data"


@pytest.fixture(scope="session")
def sample_path(data):
    return data / "false-infeasible.json"


@pytest.fixture(scope="session")
def sample(sample_path):
    return mesbench.load(sample_path)


@pytest.fixture
def cluster():
    """A real Dask cluster of two processes, on the loopback address."""
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as running:
        yield running


class Scheduler(NamedTuple):
    address: str
    process: subprocess.Popen


@pytest.fixture
def scheduler():
    """A Dask scheduler and its one worker in a process that a test can kill, on the loopback address."""
    script = """
import sys
from distributed import LocalCluster
cluster = LocalCluster(n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None)
print(cluster.scheduler_address, flush=True)
sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as process:
        yield Scheduler(process.stdout.readline().strip(), process)
        process.kill()
