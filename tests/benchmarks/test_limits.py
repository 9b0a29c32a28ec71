"""The command ends within 2 s plus a tenth of its time limit, and within 2 s of Ctrl-C."""

import json
import signal
import subprocess
import time
from random import Random

import pytest

import mesbench
from mesbench.verify.suite.generators import partition_instance
from tests.support import AMPLE_SECONDS, MESBENCH, close, posix_signals, running

pytestmark = pytest.mark.speed
HARD = partition_instance(Random(1), 150, 40, 22)
HARD_OPTIMUM = 905.2  # from an unlimited solve, on HiGHS and on Gurobi
SCIP = pytest.mark.needs("pyscipopt")
# Gurobi is absent: its pip licence takes no model that is hard for it.
SOLVES = [
    "solve hard.json",
    "solve hard.json --method compact",
    "solve hard.json --method paper",
    pytest.param("solve hard.json --solver scip", marks=SCIP),
    pytest.param("solve hard.json --method compact --solver scip", marks=SCIP),
    pytest.param("solve rts73-e8-s80 --method paper --solver scip", marks=SCIP),
    "solve ieee118-e3-s100 --method compact",
    "solve ieee300-e5-s30 --method paper",
    "solve goc2000-e20-s10000 --jobs 2",
    "solve pegase2869-e12-s200 --risk-alpha 1",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hard.json").write_text(json.dumps(HARD.to_dict()))


@pytest.mark.parametrize("limit", [2, 8])
@pytest.mark.parametrize("line", SOLVES)
def test_the_time_limit(line, limit):
    started = time.perf_counter()
    found = json.loads(subprocess.check_output([*MESBENCH, *line.split(), f"--time-limit={limit}", "--json"]))
    late = time.perf_counter() - started - limit
    print(f"\n{line}: {late:.2f} s after a limit of {limit} s")
    assert late <= 2 + limit / 10
    if "hard.json" in line:
        assert found["objective"] == close(mesbench.evaluate(HARD, found["placement"]))
        assert found["bound"] <= HARD_OPTIMUM + 1e-6


@posix_signals
@pytest.mark.parametrize("delay", [2, 6])
@pytest.mark.parametrize("line", [*SOLVES, "certify hard.json -o proof.json", "analyze hard.json"])
def test_ctrl_c(line, delay):
    with running([*MESBENCH, *line.split()], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        time.sleep(delay)
        if process.poll() == 0:
            pytest.skip(f"this machine is done within {delay} s")
        pressed = time.perf_counter()
        process.send_signal(signal.SIGINT)
        printed, errors = process.communicate(timeout=AMPLE_SECONDS)
    late = time.perf_counter() - pressed
    if printed:
        pytest.skip(f"this machine had its answer within {delay} s")
    print(f"\n{line}: {late:.2f} s after Ctrl-C at {delay} s")
    assert (process.returncode, errors.splitlines()[-1]) == (130, b"mesbench: interrupted")
    assert late <= 2
