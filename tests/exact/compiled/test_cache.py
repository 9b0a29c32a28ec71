"""When kernels are loaded, compiled and kept."""

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from types import SimpleNamespace

import pytest

import mesbench
from mesbench.exact.compiled import cache, warm_up
from mesbench.exact.compiled.kernels import kernel
from mesbench.library import catalogue
from mesbench.runtime.deadline import Deadline
from tests.support import AMPLE_SECONDS, ROOT, close, posix_signals


def run(script, **variables):
    command = [sys.executable, "-c", script]
    return json.loads(subprocess.check_output(command, cwd=ROOT, env=os.environ | variables).splitlines()[-1])


def test_small_instances_never_import_numba():
    names = [name for name, recipe in catalogue.recipes().items() if recipe.tier == "seconds" or "paper" in name]
    script = f"""
import json, sys, mesbench
print(json.dumps([[mesbench.solve(name).status for name in {names}], "numba" in sys.modules]))
"""
    assert run(script) == [["optimal"] * 16, False]


def test_once_compiled_nothing_is_compiled_again():
    """Nor loaded after the warm-up, as an argument of another type would be."""
    warm_up.load()
    script = """
import json, mesbench
from numba.core import event
from mesbench.exact.compiled import warm_up
from mesbench.exact.compiled.kernels import _Kernel
from mesbench.exact.coverage import search
from mesbench.library.known import certified
import gc
def loaded():
    return sum(len(vars(each)["compiled"].signatures) for each in gc.get_objects()
               if type(each) is _Kernel and "compiled" in vars(each))
with event.install_recorder("numba:compile") as compilations:
    warm_up.load()
    before, instance = loaded(), mesbench.load("ieee300-e5-s30")
    switched = [branch.replace(reactance=0) if branch.id % 9 == 0 else branch for branch in instance.grid.branches]
    certified(instance.replace(grid=instance.grid.replace(branches=switched), scenarios=[{}, {"buses": [1]}]))
    search._FEW_SITES = 0
    for risk in (None, {"alpha": 1, "weight": 1}, {"alpha": 0.9, "weight": 0.5}):
        mesbench.solve(mesbench.load("goc500-e8-s20").replace(risk=risk))
print(json.dumps([len(compilations.buffer), before > 0, loaded() - before]))
"""
    assert run(script) == [0, True, 0]


@pytest.fixture
def homes(tmp_path, monkeypatch):
    """A new user, with a file where the given variable should name a folder."""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "scratch"))
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "user" / "mesbench")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    for name in ("_intact", "_compiled_here"):
        monkeypatch.setattr(cache, name, set())
    monkeypatch.setattr(cache, "_waited_in_vain", threading.Event())
    (tmp_path / "scratch").mkdir()
    cache.folder.cache_clear()
    yield tmp_path
    cache.folder.cache_clear()


@pytest.mark.parametrize(("blocked", "home"), [([], "chosen"), (["chosen"], "user"), (["chosen", "user"], "scratch")])
def test_the_first_folder_that_can_be_written_is_used(blocked, home, homes):
    for name in blocked:
        (homes / name).touch()
    assert cache.folder().is_relative_to(homes / home)


def doubled(number):
    return 2 * number


@pytest.fixture
def tiny_engine(homes, monkeypatch):
    """One kernel, whose compiler runs in this process. Gives the kernels that were called, the compiler's first."""
    called = []

    def call():
        called.append(kernel(doubled))
        assert called[-1](4) == 8

    def compiler(group, deadline):
        with suppress(OSError):
            cache.keep(group, call)
        cache.being_kept.clear()

    monkeypatch.setitem(warm_up.CALLS, "dispatch", call)
    monkeypatch.setattr(cache, "_await_compiler", compiler)
    return called


def is_loaded_from_the_cache():
    again = kernel(doubled)
    assert again(3) == 6
    return sum(again.compiled.stats.cache_hits.values()) == 1


def flipped(data):
    return data[: len(data) // 2] + bytes([data[len(data) // 2] ^ 1]) + data[len(data) // 2 + 1 :]


DAMAGES = {
    "flipped": lambda path: path.write_bytes(flipped(path.read_bytes())),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:20]),
    "deleted": lambda path: path.unlink(),
}


@pytest.mark.parametrize("damage", DAMAGES.values(), ids=DAMAGES)
@pytest.mark.parametrize("suffix", ["nbc", "nbi", "done"])
def test_a_damaged_file_is_never_loaded_and_costs_one_compilation(suffix, damage, tiny_engine):
    assert cache.wait_for("dispatch")
    [path] = cache.folder().rglob(f"*.{suffix}")
    damage(path)
    cache._intact.clear()  # as in a new process
    assert not is_loaded_from_the_cache()
    assert (cache.wait_for("dispatch"), len(tiny_engine), is_loaded_from_the_cache()) == (True, 2, True)


def test_another_type_of_argument_does_not_break_the_seal(tiny_engine):
    assert cache.wait_for("dispatch")
    assert kernel(doubled)(0.25) == 0.5
    cache._intact.clear()
    assert cache.is_intact("dispatch")


@pytest.mark.parametrize("obstacle", ["no folder", "no room in it"])
def test_what_cannot_be_kept_is_compiled_here_but_not_within_a_time_limit(obstacle, tiny_engine, homes):
    if obstacle == "no folder":
        (homes / "scratch").rmdir()
        for name in ("chosen", "user", "scratch"):
            (homes / name).touch()
    else:
        (cache.folder() / "dispatch").touch()
    assert (cache.wait_for("dispatch", Deadline(AMPLE_SECONDS)), tiny_engine) == (False, [])
    assert (cache.wait_for("dispatch"), len(tiny_engine)) == (True, 1)
    assert (cache.wait_for("dispatch", Deadline(AMPLE_SECONDS)), len(tiny_engine)) == (True, 1)


def test_with_numba_switched_off_highs_does_the_work():
    script = """
import json, sys, mesbench
from mesbench.exact.compiled import warm_up
warm_up.load()
print(json.dumps([mesbench.solve("pserc240-e8-s20").objective, "numba" in sys.modules]))
"""
    assert run(script, NUMBA_DISABLE_JIT="1") == [close(catalogue.solutions()["pserc240-e8-s20"].optimum), False]


@pytest.fixture
def endless_compilers(homes, monkeypatch):
    started = []

    def start(command, real=subprocess.Popen, **options):
        started.append(real([sys.executable, "-c", "import sys; sys.stdin.read()"], stdin=subprocess.PIPE))
        return started[-1]

    monkeypatch.setattr(cache, "_compilers", {})
    monkeypatch.setattr(cache, "subprocess", SimpleNamespace(**vars(subprocess) | {"Popen": start}))
    yield started
    for process in started:
        process.communicate()


def test_a_time_limit_does_not_wait_for_the_compiler(endless_compilers, monkeypatch):
    monkeypatch.setattr(cache, "_PATIENCE", 0.0)
    monkeypatch.setattr("mesbench.exact.coverage.search._FEW_SITES", 0)
    answer = mesbench.solve("pserc240-e8-s20", time_limit=AMPLE_SECONDS)
    record = catalogue.solutions()["pserc240-e8-s20"]
    assert (answer.placement, answer.objective) == (record.placement, close(record.optimum))
    assert [process.poll() for process in endless_compilers] == [None, None]


def test_workers_start_no_compiler_and_one_wait_in_vain_is_the_last(endless_compilers, monkeypatch):
    assert not cache.wait_for("dispatch", Deadline(0))
    monkeypatch.setattr(cache, "_PATIENCE", 1.0)
    assert mesbench.solve("pserc240-e8-s20", jobs=2, time_limit=AMPLE_SECONDS).status == "optimal"
    assert (len(endless_compilers), list(cache.folder().iterdir())) == (2, [])


@posix_signals
def test_a_compiler_that_was_killed_is_started_again(endless_compilers):
    assert not cache.wait_for("dispatch", Deadline(0))
    endless_compilers[0].kill()
    endless_compilers[0].wait()
    assert (cache.wait_for("dispatch", Deadline(0)), len(endless_compilers)) == (False, 3)


def test_ctrl_c_ends_the_compilers(endless_compilers):
    class Pressed(Deadline):
        def share(self, _):
            return self

        @property
        def passed(self):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cache.wait_for("coverage", Pressed())
    assert [process.poll() is None for process in endless_compilers] == [False, False]


def test_bench_loads_the_kernels_before_its_clock_and_only_if_they_may_run(cli, tmp_path):
    (tmp_path / "spy.py").write_text(
        "import sys, mesbench\n"
        "def solve(instance):\n"
        "    return {'loaded': 'numba' in sys.modules} | mesbench.solve(instance).to_dict()\n"
    )
    ran = cli("bench", "spy:solve", "--instances", "rts24-e1-s10", "pserc240-e8-s20", "--repeats", 1, "--json")
    assert [(run["verdict"], run["numbers"]["loaded"]) for run in ran.json["runs"]] == [("correct", 0), ("correct", 1)]


@posix_signals
def test_ctrl_c_while_a_kernel_hands_back_its_arrays():
    """Numba calls `_numba_unpickle` then. An exception in it would end the process with a segmentation fault."""
    script = """
import json, signal, sys, mesbench
from mesbench.exact.compiled import warm_up
warm_up.load()
instance, outcomes = mesbench.load("goc500-e5-s300"), []
signal.signal(signal.SIGINT, signal.default_int_handler)
for moment in (1, 2, 5, 9, 30):
    calls = iter(range(moment, -10**9, -1))
    def press(frame, event, _):
        if event == "call" and frame.f_code.co_name == "_numba_unpickle" and next(calls) == 0:
            signal.raise_signal(signal.SIGINT)
    sys.setprofile(press)
    try:
        outcomes.append(mesbench.solve(instance).status)
    except KeyboardInterrupt:
        outcomes.append("interrupted")
    sys.setprofile(None)
print(json.dumps([outcomes, signal.getsignal(signal.SIGINT) is signal.default_int_handler]))
"""
    assert run(script) == [["interrupted"] * 5, True]
