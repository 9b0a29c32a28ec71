"""`compare` beside three busy processes for each core."""

import json
import os
import sys
from collections import Counter
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.bench.test_incumbents import THREE
from tests.support import running

pytestmark = pytest.mark.speed
TRIALS = 10
BENCH = ["bench", "model:solve", "--instances", "i.json"]
MODEL = """
def solve(instance):
    sum(number * number for number in range({work}))
    return {{"placement": [1], "objective": 50}}
"""


@pytest.fixture(autouse=True)
def models(cli):
    Path("i.json").write_text(json.dumps(THREE.to_dict()))
    for folder, work in ((".", 3_000_000), ("doubled", 6_000_000)):
        Path(folder).mkdir(exist_ok=True)
        Path(folder, "model.py").write_text(MODEL.format(work=work))


@contextmanager
def busy():
    with ExitStack() as processes:
        for _ in range(3 * os.cpu_count()):
            # Linux may share the cores among sessions, and in one session they would count as one process.
            processes.enter_context(running([sys.executable, "-c", "while True: pass"], start_new_session=True))
        yield


def outcomes(what, changes):
    found, ratios = Counter(change["outcome"] for change in changes), [change["ratio"] for change in changes]
    print(f"\n{what}: {dict(found)}, at {min(ratios):.2f} to {max(ratios):.2f} times")
    return found


def test_a_busier_machine_raises_no_alarm(cli):
    changes = []
    for trial in range(TRIALS):
        assert cli(*BENCH, "--out", f"idle{trial}").code == 0
        with busy():
            assert cli(*BENCH, "--out", f"busy{trial}").code == 0
        changes += cli("compare", f"idle{trial}", f"busy{trial}", "--json").json["changes"]
    assert outcomes("idle against busy", changes).keys() <= {"same", "inconclusive"}


@pytest.mark.parametrize(("new", "outcome"), [("doubled", "slower"), (".", "same")])
def test_by_turns_on_a_busy_machine(new, outcome, cli):
    changes = []
    with busy():
        for trial in range(TRIALS):
            assert cli(*BENCH, "--new-folder", new, "--out", trial).code == 0
            changes += cli("compare", trial, "--json").json["changes"]
    assert outcomes(f"by turns, against {new}", changes) == {outcome: TRIALS}
