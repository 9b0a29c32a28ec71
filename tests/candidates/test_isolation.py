"""What passes between a candidate and its caller, also under a code page."""

import json
import os
import random
import sys
from pathlib import Path

import pytest

from mesbench.candidates.candidate import Candidate
from mesbench.candidates.isolation import Isolated
from mesbench.problem.instance import Instance
from tests.support import AMPLE_SECONDS

MODELS = r"""
import json, os, sys

def logs(instance):
    for stream in (sys.stdout, sys.stderr):
        print("θ ≤ 1", file=stream, flush=True)
        os.write(stream.fileno(), b"\x81\xe9\n")
    return {"placement": [], "objective": 1}

def records(instance):
    with open("seen", "w") as file:
        json.dump(instance.to_dict(), file)
    return {"placement": [], "objective": 1}

def logs_then_raises(instance, calls=[]):
    if calls:
        raise ValueError("θ \udce9")
    calls.append(instance)
    return logs(instance)

if __name__ == "__main__":
    logs(None)
    print('{"placement": [], "objective": 1}')
    sys.exit("≤ failed" if os.path.exists("fail") else 0)
"""
LEAN = """
import enum, gc, sys
gc.set_threshold(123)
Key = enum.StrEnum("Key", "heavy")

def solve(instance):
    heavy = {"numpy", "scipy", "pyomo", "highspy"} & set(sys.modules)
    return {"placement": [], "objective": 1, Key.heavy: len(heavy), "threshold": gc.get_threshold()[0]}

solve.leaves_out = [Key.heavy]
solve.size_limit = {Key.heavy: 3}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models.py").write_text(MODELS, encoding="utf-8")
    return tmp_path


@pytest.fixture
def code_page(monkeypatch):
    settings = {"PYTHONIOENCODING": "cp1252", "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    for name, value in settings.items():
        monkeypatch.setenv(name, value)


def python_command(arguments):
    return Candidate.command(f'"{sys.executable}" -S {arguments} {{instance}}')


def test_a_functions_log_and_error_keep_their_letters(code_page, sample):
    with Isolated(Candidate.named("models:logs_then_raises"), AMPLE_SECONDS) as process:
        assert process.call(sample).answer.objective == 1
        assert process.chatter().startswith("θ ≤ 1")
        assert process.call(sample).detail.startswith(r"ValueError: θ \udce9")


def test_a_commands_log_and_last_words_keep_their_letters(code_page, sample):
    with Isolated(python_command("models.py"), AMPLE_SECONDS) as process:
        assert process.call(sample).answer.objective == 1
        assert process.chatter().startswith("θ ≤ 1")
        Path("fail").touch()
        details = {process.call(sample).detail for _ in range(2)}
    assert details == {"the command ended with exit code 1: ≤ failed"}


def test_an_instance_arrives_to_the_last_digit():
    draw = random.Random(0)
    loads = [5e-324, 1e12, *(draw.random() * 10.0 ** draw.randint(-300, 11) for _ in range(500))]
    buses = [{"id": (-3) ** power, "load": load} for power, load in enumerate(loads)]
    copying = python_command("-c \"import sys; open('seen', 'wb').write(open(sys.argv[1], 'rb').read())\"")
    for candidate in (Candidate.named("models:records"), copying):
        with Isolated(candidate, AMPLE_SECONDS) as process:
            for name in ("plain", "θ", "\udce9"):
                instance = Instance.of({"buses": buses}, [{}], 0, name=name)
                process.call(instance)
                assert Path("seen").read_text() == json.dumps(instance.to_dict())
                os.remove("seen")


def test_an_answer_is_read_in_any_encoding(sample):
    echo = python_command("-c \"import sys; sys.stdout.buffer.write(open('printed', 'rb').read())\"")
    with Isolated(echo, AMPLE_SECONDS) as process:
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1251", "shift_jis"):
            Path("printed").write_bytes('{"placement": [], "objective": 1}\r\nГотово'.encode(encoding))
            assert process.call(sample).answer.objective == 1


def test_a_function_gets_a_lean_process_and_its_own_classes_stay_there(sample):
    Path("lean.py").write_text(LEAN)
    with Isolated(Candidate.named("lean:solve"), AMPLE_SECONDS) as process:
        call = process.call(sample)
    assert call.numbers == {"heavy": 0, "threshold": 123}
    assert (process.leaves_out, process.size_limit) == ({"heavy"}, {"heavy": 3})


def test_the_program_that_was_found_is_run(folder, sample, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    (folder / "sitecustomize.py").write_text(f"import shutil; shutil.which = lambda _: {sys.executable!r}")
    with Isolated(Candidate("command", "a-shim models.py {instance}"), AMPLE_SECONDS) as process:
        assert process.call(sample).ending == "answered"
