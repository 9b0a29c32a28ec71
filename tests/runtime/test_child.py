"""A child that misbehaves, on a system that hands no orphans to the root of its tree."""

import os
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from mesbench.runtime.child import Child, describe_exit
from mesbench.runtime.conversation import Ended
from mesbench.runtime.process_tree import ProcessTree, is_alive, new_mark
from tests.support import AMPLE_SECONDS, running, wait_until

HOST = """
import os, subprocess, sys, time
from mesbench.runtime.conversation import Parent

def start_helper(**options):
    helper = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"], **options)
    with open("helper.part", "w") as file:
        print(helper.pid, file=file)
    os.replace("helper.part", "helper")

def crashes():
    start_helper(start_new_session=True)
    os._exit(3)

def crashes_without_a_mark():
    start_helper(env={name: value for name, value in os.environ.items() if "MESBENCH" not in name})
    os._exit(3)

def waits():
    start_helper(start_new_session=True)
    while not os.path.exists("go"):
        time.sleep(0.01)
    return "answered"

def floods():
    for stream in (1, 2):
        os.write(stream, b"x" * 3_000_000)
        while os.fstat(stream).st_size > 2_000_000:
            time.sleep(0.01)
    return "answered"

def works():
    end = time.process_time() + 0.3
    while time.process_time() < end:
        pass
    return "answered"

def spins():
    while True:
        pass

def is_ready():
    return True

def garbles():
    parent._replies.write(b"\\xff")

if __name__ == "__main__":
    parent = Parent()
    while True:
        parent.reply(globals()[parent.request()]())
"""
NO_SUBREAPER = """
import sys
if "mesbench.runtime.process_tree" in sys.orig_argv:
    import ctypes, types
    ctypes.CDLL = lambda name: types.SimpleNamespace(prctl=lambda *arguments: 0)
"""
CALLER = """
import signal, subprocess
from mesbench.runtime.child import Child

start = subprocess.Popen
subprocess.Popen = lambda *words, **options: start(*words, **options | {"start_new_session": False})
signal.signal(signal.SIGINT, lambda *_: open("go", "w").close())
child = Child("host", "output")
child.start()
print(child.ask("waits", 600))
child.close()
"""
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no sessions")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("host.py").write_text(HOST)
    Path("sitecustomize.py").write_text(NO_SUBREAPER)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)


@pytest.fixture
def child():
    with closing(Child("host", "output")) as started:
        started.start()
        yield started


def helper_is_alive():
    try:
        return is_alive(psutil.Process(int(Path("helper").read_text())))
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("task", "limits", "ending"),
    [("waits", [0], "timeout"), ("waits", [AMPLE_SECONDS, 1], "memory"), ("garbles", [AMPLE_SECONDS], "crashed")],
)
def test_a_child_without_a_reply_is_stopped(task, limits, ending, child):
    with pytest.raises(Ended) as ended:
        child.ask(task, *limits)
    assert (ended.value.ending, child.is_running) == (ending, False)


def test_a_busy_child_gets_its_grace_in_cpu_time_and_no_more(child):
    assert child.ask("is_ready", AMPLE_SECONDS)
    assert child.ask("works", 0, grace=AMPLE_SECONDS) == "answered"
    with pytest.raises(Ended) as ended:
        child.ask("spins", 0, grace=0.1)
    assert (ended.value.ending, child.is_running) == ("timeout", False)


def test_a_flood_is_cut_short_and_spoils_no_reply(child):
    assert child.ask("floods", AMPLE_SECONDS) == "answered"
    assert 0 < len(child.take_errors()) <= 2_000_000
    assert child.take_errors() == ""


@pytest.mark.parametrize("task", ["crashes", pytest.param("crashes_without_a_mark", marks=posix_only)])
def test_a_crash_leaves_no_process_and_spares_a_bystander(task, child):
    with running([sys.executable, "-S", "-c", "input()"], stdin=subprocess.PIPE) as bystander:
        with pytest.raises(Ended, match="exit code 3"):
            child.ask(task, AMPLE_SECONDS)
        assert (helper_is_alive(), bystander.poll()) == (False, None)


def test_no_process_is_left_when_the_root_is_killed_outright(child, monkeypatch):
    monkeypatch.setattr(subprocess.Popen, "terminate", subprocess.Popen.kill)
    Path("go").touch()
    child.ask("waits", AMPLE_SECONDS)
    assert helper_is_alive()
    child.stop()
    assert not helper_is_alive()


def test_an_unmarked_orphan_is_known_if_it_was_seen_before():
    script = "import host; host.start_helper(start_new_session=True); input()"
    with running([sys.executable, "-c", script], stdin=subprocess.PIPE) as parent:
        tree = ProcessTree(psutil.Process(parent.pid), new_mark())
        wait_until(Path("helper").exists)
        tree.look()
    tree.kill()
    assert not helper_is_alive()


@posix_only
def test_ctrl_c_in_a_shared_terminal_is_no_crash():
    with running([sys.executable, "-c", CALLER], stdout=subprocess.PIPE, start_new_session=True) as caller:
        wait_until(Path("helper").exists)
        os.killpg(caller.pid, signal.SIGINT)
        assert caller.communicate(timeout=AMPLE_SECONDS)[0] == b"answered\n"


def test_no_process_outlives_a_killed_caller():
    with running([sys.executable, "-c", CALLER]):
        wait_until(Path("helper").exists)
        assert helper_is_alive()
    wait_until(lambda: not helper_is_alive())


@pytest.mark.parametrize(("code", "shown"), [(130, "130"), (0xC0000005, "0xC0000005")])
def test_an_exit_code_of_windows_names_no_signal(code, shown, monkeypatch):
    monkeypatch.setattr("mesbench.runtime.child.on_windows", lambda: True)
    assert describe_exit(code).split()[-1] == shown
