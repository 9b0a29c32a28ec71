"""Candidates under a code page, and on systems that hand no orphans to the root of their tree."""

import json
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from mesbench.candidates.candidate import Candidate
from mesbench.candidates.isolation import Isolated
from mesbench.problem.instance import Instance
from mesbench.runtime.child import describe_exit
from mesbench.runtime.process_tree import ProcessTree, is_alive, new_mark
from tests.support import AMPLE_SECONDS, running, wait_until

MODELS = r"""
import json, os, subprocess, sys, time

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

def start_child(**options):
    child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"], **options)
    with open("child.part", "w") as file:
        print(child.pid, file=file)
    os.replace("child.part", "child")

def crashes(instance):
    start_child(start_new_session=True)
    os._exit(3)

def crashes_without_a_mark(instance):
    start_child(env={name: value for name, value in os.environ.items() if "MESBENCH" not in name})
    os._exit(3)

def waits(instance):
    start_child(start_new_session=True)
    while not os.path.exists("go"):
        time.sleep(0.01)
    return {"placement": [], "objective": 1}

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
NO_SUBREAPER = """
import ctypes, sys, types
if "mesbench.runtime.process_tree" in sys.orig_argv:
    ctypes.CDLL = lambda name: types.SimpleNamespace(prctl=lambda *arguments: 0)
"""
CALLER = """
import signal, subprocess, sys, mesbench
from mesbench.candidates.candidate import Candidate
from mesbench.candidates.isolation import Isolated

start = subprocess.Popen
subprocess.Popen = lambda *words, **options: start(*words, **options | {"start_new_session": False})
signal.signal(signal.SIGINT, lambda *_: open("go", "w").close())
with Isolated(Candidate.named("models:waits"), 600) as process:
    print(process.call(mesbench.load(sys.argv[1])).ending)
"""
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no sessions")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models.py").write_text(MODELS, encoding="utf-8")
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(NO_SUBREAPER, encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    return tmp_path


@pytest.fixture
def code_page(monkeypatch):
    settings = {"PYTHONIOENCODING": "cp1252", "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    for name, value in settings.items():
        monkeypatch.setenv(name, value)


def child_is_alive():
    try:
        return is_alive(psutil.Process(int(Path("child").read_text())))
    except psutil.NoSuchProcess:
        return False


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


def test_the_program_that_was_found_is_run(folder, sample):
    (folder / "site" / "sitecustomize.py").write_text(f"import shutil; shutil.which = lambda _: {sys.executable!r}")
    with Isolated(Candidate("command", "a-shim models.py {instance}"), AMPLE_SECONDS) as process:
        assert process.call(sample).ending == "answered"


@pytest.mark.parametrize("name", ["crashes", pytest.param("crashes_without_a_mark", marks=posix_only)])
def test_a_crash_leaves_no_child_and_spares_a_bystander(name, sample):
    with Isolated(Candidate.named(f"models:{name}"), AMPLE_SECONDS) as process:
        process.start()
        with running([sys.executable, "-S", "-c", "input()"], stdin=subprocess.PIPE) as bystander:
            assert process.call(sample).ending == "crashed"
            assert (child_is_alive(), bystander.poll()) == (False, None)


def test_no_child_is_left_when_the_root_is_killed_outright(sample, monkeypatch):
    monkeypatch.setattr(subprocess.Popen, "terminate", subprocess.Popen.kill)
    Path("go").touch()
    with Isolated(Candidate.named("models:waits"), AMPLE_SECONDS) as process:
        process.call(sample)
        assert child_is_alive()
    assert not child_is_alive()


def test_an_unmarked_orphan_is_known_if_it_was_seen_before():
    script = "import models; models.start_child(start_new_session=True); input()"
    with running([sys.executable, "-c", script], stdin=subprocess.PIPE) as parent:
        tree = ProcessTree(psutil.Process(parent.pid), new_mark())
        wait_until(Path("child").exists)
        tree.look()
    tree.kill()
    assert not child_is_alive()


@posix_only
def test_ctrl_c_in_a_shared_terminal_is_no_crash(sample_path):
    with running([sys.executable, "-c", CALLER, sample_path], stdout=subprocess.PIPE, start_new_session=True) as caller:
        wait_until(Path("child").exists)
        os.killpg(caller.pid, signal.SIGINT)
        assert caller.communicate(timeout=AMPLE_SECONDS)[0] == b"answered\n"


def test_no_child_outlives_a_killed_caller(sample_path):
    with running([sys.executable, "-c", CALLER, sample_path]):
        wait_until(Path("child").exists)
        assert child_is_alive()
    wait_until(lambda: not child_is_alive())


@pytest.mark.parametrize(("code", "shown"), [(130, "130"), (0xC0000005, "0xC0000005")])
def test_an_exit_code_of_windows_names_no_signal(code, shown, monkeypatch):
    monkeypatch.setattr("mesbench.runtime.child.on_windows", lambda: True)
    assert describe_exit(code) == f"the process ended with exit code {shown}"
