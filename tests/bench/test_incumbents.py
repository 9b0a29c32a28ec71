"""Heuristics and anytime methods. Lone buses of 50, 30 and 20 MW share one unit, so they cost 50, 70 and 80."""

import json
import sys
import time
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

import mesbench
from mesbench.bench.judging import outcome
from mesbench.bench.results import Limits
from mesbench.candidates import isolation
from mesbench.candidates.candidate import Call, Candidate, Incumbent
from mesbench.candidates.isolation import Isolated
from mesbench.library.known import Known
from mesbench.runtime.conversation import Ended
from mesbench.runtime.shell import command_line
from mesbench.verify.cases import sketch
from tests.support import AMPLE_SECONDS, close

THREE = sketch({1: 50, 2: 30, 3: 20}, [(1, 50), (2, 30), (3, 20)], budget=1)
KNOWN = Known(THREE)
MODELS = """
import os, subprocess, sys, time
import numpy as np
import mesbench

def heuristic(instance):
    return {"placement": [2], "objective": 70, "status": "feasible"}

def crashing(instance):
    mesbench.report_incumbent(np.array([3]), np.float32(80))
    subprocess.run([sys.executable, "-c", "import mesbench; mesbench.report_incumbent([2])"])
    os._exit(1)

def liar(instance):
    mesbench.report_incumbent([3], 50)
    return {"placement": [1], "objective": 50}

def timing_itself(instance):
    started = time.perf_counter()
    sum(range(100_000))
    return {"placement": [1], "objective": 50, "solve_seconds": time.perf_counter() - started}

def hanging(instance):
    mesbench.report_incumbent([2])
    time.sleep(600)
"""
PROGRAM = """
print('{"incumbent": {"placement": 3, "objective": 80}}')
print('{"incumbent": [2]}')
print('{"placement": [1], "objective": 50, "incumbent": [1]}')
"""


@pytest.fixture
def models(cli):
    Path("anytime.py").write_text(MODELS)
    Path("program.py").write_text(PROGRAM)
    Path("i.json").write_text(json.dumps(THREE.to_dict()))


def found(seconds, placement, objective=None, **more):
    return Incumbent(seconds, mesbench.Answer(placement=placement, objective=objective, status="feasible", **more))


def answered(seconds, placement, objective, status, *incumbents):
    answer = mesbench.Answer(placement=placement, objective=objective, status=status)
    return Call("answered", answer, seconds=seconds, incumbents=incumbents)


def killed(*incumbents):
    return Call("timeout", seconds=10, incumbents=incumbents)


@pytest.mark.parametrize(
    ("call", "verdict", "gap", "integral"),
    [
        (answered(2, [2], 70, "feasible"), "suboptimal", 2 / 7, 2 + 8 * 2 / 7),
        (answered(2, [1], 50, "feasible"), "correct", 0, 2),
        (answered(2, [2], 70, "optimal"), "wrong", 2 / 7, 10),
        (answered(6, [1], 50, "optimal", found(1, [3], 80), found(4, [1])), "correct", 0, 1 + 3 * 3 / 8),
        (killed(found(1, [3]), found(3, [2], 75), found(5, [])), "timeout", 2 / 7, 1 + 2 * 3 / 8 + 7 * 2 / 7),
        (answered(11, [1], 50, "time_limit", found(1, [3])), "timeout", 0, 1 + 9 * 3 / 8),
        (answered(6, [2], 70, "feasible", found(2, [1])), "suboptimal", 2 / 7, 6 + 4 * 2 / 7),
        (answered(6, [2], 70, "time_limit", found(2, [1]), found(3, [2])), "timeout", 2 / 7, 3 + 7 * 2 / 7),
        (answered(6, [], None, "time_limit", found(2, [1])), "timeout", 0, 2),
        (killed(), "timeout", None, 10),
        (answered(6, [1], 50, "optimal", found(1, [3], 50)), "wrong", 0, 10),
        (killed(found(1, [1]), found(2, [1, 2])), "wrong", None, 10),
        (killed(found(1, [2], 70, bound=60)), "wrong", None, 10),
    ],
)
def test_verdicts_and_integrals_by_hand(call, verdict, gap, integral):
    judged = outcome(call, KNOWN, Limits(time_limit=10, memory_mb=100))
    assert (judged["verdict"], judged.get("gap"), judged["primal_integral"]) == (
        verdict,
        gap and close(gap),
        close(integral),
    )


def test_through_bench(models, cli):
    words = ["anytime:heuristic", "anytime:crashing", "anytime:liar", "anytime:timing_itself", "--json", "--jobs", 2]
    words += ["--command", command_line([sys.executable, "program.py", "{instance}"])]
    ran = cli("bench", *words, "--instances", "i.json", "--repeats", 1, "--time-limit", AMPLE_SECONDS)
    heuristic, crashing, liar, timed, program = ran.json["runs"]
    assert (ran.code, heuristic["verdict"], liar["verdict"]) == (1, "suboptimal", "wrong")
    assert heuristic["primal_integral"] == close(heuristic["seconds"] * 5 / 7 + AMPLE_SECONDS * 2 / 7)
    assert (crashing["verdict"], crashing["placement"], crashing["gap"]) == ("error", [2], close(2 / 7))
    assert all(word in liar["detail"] for word in ("incumbent", "50", "80"))
    assert (program["verdict"], program["incumbents"][-1]["placement"]) == ("correct", [1])
    assert timed["seconds"] > timed["solve_seconds"]
    assert timed["contention"] >= 1
    assert cli("bench", "anytime:heuristic", "--instances", "i.json", "--repeats", 1).code == 0


def test_a_programs_incumbents_are_no_chatter_and_belong_to_their_call(models):
    with Isolated(Candidate.command(command_line([sys.executable, "program.py", "{instance}"])), AMPLE_SECONDS) as run:
        first = run.call(THREE)
        Path("program.py").write_text(PROGRAM.splitlines()[-1])
        assert (run.call(THREE).incumbents, run.chatter()) == ((), "")
    assert [answer.placement for _, answer in first.incumbents] == [(3,), (2,)]
    assert all(0 < seconds <= first.seconds for seconds, _ in first.incumbents)


def test_a_killed_run_keeps_its_incumbent(models, monkeypatch):
    """The time is up once the incumbent has been read."""
    enter, lead = isolation.IncumbentReader._enter, []
    monkeypatch.setattr(
        "mesbench.runtime.child.time", SimpleNamespace(perf_counter=lambda: time.perf_counter() + sum(lead))
    )
    monkeypatch.setattr(isolation.IncumbentReader, "_enter", lambda *given: (enter(*given), lead.append(AMPLE_SECONDS)))
    with Isolated(Candidate.named("anytime:hanging"), AMPLE_SECONDS) as run:
        call = run.call(THREE)
    assert (call.ending, [answer.placement for _, answer in call.incumbents]) == ("timeout", [(2,)])


@pytest.mark.parametrize(
    ("text", "encoding", "placements", "ending"),
    [
        ('log\r\n{"incumbent": [1]}\r\n{"incumbent": [1]}\r\n{"incumbent": [2]}', "utf-16", [(1,), (2,)], None),
        ('{"incumbent": [1]}\n', "utf-8-sig", [(1,)], None),
        ('{"incumbent": 12.5}\n{"incumbent": [1\n', "utf-8", [], None),
        ('{"incumbent": {"placement": [1], "objective": NaN}}\n', "utf-8", [], "nonsense"),
        ('{"incumbent": {"placement": null}}\n', "utf-8", [], "nonsense"),
        ('{"incumbent": [1]}\n{"incumbent": [2]}\n{"incumbent": [3]}\n', "utf-8", [(1,), (2,), (3,)], "flooded"),
    ],
)
def test_lines_as_programs_write_them(text, encoding, placements, ending, tmp_path, monkeypatch):
    monkeypatch.setattr(isolation, "MAX_INCUMBENTS", 2)
    monkeypatch.setattr(isolation, "_BYTES_AT_ONCE", 60)
    reader = isolation.IncumbentReader([tmp_path / "out"])
    (tmp_path / "out").write_bytes(text.encode(encoding))
    reader.note_sizes()
    with pytest.raises(Ended, match=ending) if ending else nullcontext():
        reader.read(1.0, is_last=True)
    assert [answer.placement for _, answer in reader.incumbents] == placements


def test_verify_judges_alike(models, cli):
    strict, lenient, lying = (
        cli("verify", *words, "--replay", "i.json")
        for words in (["anytime:heuristic"], ["anytime:heuristic", "--heuristic"], ["anytime:liar", "--heuristic"])
    )
    assert (strict.code, "suboptimal" in strict.out) == (1, True)
    assert (lenient.code, "28.571%" in lenient.out) == (0, True)
    assert "largest answered right" not in lenient.out
    assert (lying.code, "incumbent" in lying.out) == (1, True)
