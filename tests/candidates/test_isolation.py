"""Candidates under a code page, and on systems that hand no orphans to the keeper."""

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
from mesbench.runtime.family import Family, is_alive, new_mark
from mesbench.runtime.kept import describe_exit
from mesbench.runtime.logs import read_log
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

def raises(instance):
    raise ValueError("θ \udce9")

def start_child(**options):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], **options)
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
    sys.exit("≤ failed" if "--fail" in sys.argv else 0)
"""
NO_SUBREAPER = """
import ctypes, sys, types
if "mesbench.runtime.keeper" in sys.orig_argv:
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
def models(folder, on_start):
    (folder / "models.py").write_text(MODELS, encoding="utf-8")
    on_start(NO_SUBREAPER)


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


def command(flag=""):
    return Candidate.command(f'"{sys.executable}" models.py {{instance}} {flag}')


@pytest.mark.parametrize("candidate", [lambda: Candidate.named("models:logs"), command], ids=["function", "command"])
def test_a_log_in_greek_spoils_no_answer(candidate, code_page, sample):
    with Isolated(candidate(), AMPLE_SECONDS) as process:
        assert process.call(sample).answer.objective == 1
        assert process.chatter().startswith("θ ≤ 1")


@pytest.mark.parametrize("name", ["plain", "θ", "\udce9"], ids=["plain", "greek", "undecodable"])
def test_an_instance_arrives_to_the_last_digit(name):
    draw = random.Random(0)
    loads = [5e-324, 1e12, *(draw.random() * 10.0 ** draw.randint(-300, 11) for _ in range(500))]
    buses = [{"id": (-3) ** power, "load": load} for power, load in enumerate(loads)]
    instance = Instance.of({"buses": buses}, [{}], 0, name=name)
    recording = "import shutil, sys; shutil.copy(sys.argv[1], 'seen')"
    for candidate in (
        Candidate.named("models:records"),
        Candidate.command(f'"{sys.executable}" -c "{recording}" {{instance}}'),
    ):
        with Isolated(candidate, AMPLE_SECONDS) as process:
            process.call(instance)
        assert Path("seen").read_text() == json.dumps(instance.to_dict())
        os.remove("seen")


def test_last_words_keep_their_letters(code_page, sample):
    with Isolated(command("--fail"), AMPLE_SECONDS) as process:
        details = {process.call(sample).detail for _ in range(2)}
    assert details == {"the command ended with exit code 1: ≤ failed"}


def test_an_error_with_undecodable_bytes_can_be_reported(code_page, sample):
    with Isolated(Candidate.named("models:raises"), AMPLE_SECONDS) as process:
        assert process.call(sample).detail.startswith(r"ValueError: θ \udce9")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_log_is_read_in_its_encoding(encoding, folder, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1252")
    (folder / "log").write_bytes("é\n{}".encode(encoding))
    assert read_log(folder / "log") == "é\n{}"


def test_the_program_that_was_found_is_run(folder, sample):
    (folder / "site" / "sitecustomize.py").write_text(f"import shutil; shutil.which = lambda _: {sys.executable!r}")
    with Isolated(Candidate("command", "a-shim models.py {instance}"), AMPLE_SECONDS) as process:
        assert process.call(sample).ending == "answered"


@pytest.mark.parametrize("name", ["crashes", pytest.param("crashes_without_a_mark", marks=posix_only)])
def test_a_crash_leaves_no_child_and_spares_a_bystander(name, sample):
    with Isolated(Candidate.named(f"models:{name}"), AMPLE_SECONDS) as process:
        process.start()
        with running([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as bystander:
            assert process.call(sample).ending == "crashed"
            assert (child_is_alive(), bystander.poll()) == (False, None)


def test_no_child_is_left_when_the_keeper_is_killed_outright(sample, monkeypatch):
    monkeypatch.setattr(subprocess.Popen, "terminate", subprocess.Popen.kill)
    Path("go").touch()
    with Isolated(Candidate.named("models:waits"), AMPLE_SECONDS) as process:
        process.call(sample)
        assert child_is_alive()
    assert not child_is_alive()


def test_an_unmarked_orphan_is_known_if_it_was_seen_before():
    script = "import models; models.start_child(start_new_session=True); input()"
    with running([sys.executable, "-c", script], stdin=subprocess.PIPE) as parent:
        family = Family(psutil.Process(parent.pid), new_mark())
        wait_until(Path("child").exists)
        family.look()
    family.kill()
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
def test_an_exit_code_of_windows_names_no_signal(code, shown, windows):
    assert describe_exit(code) == f"the process ended with exit code {shown}"
