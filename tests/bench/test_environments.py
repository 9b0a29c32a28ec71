"""Old and new by turns, and the load that each run records."""

import json
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

import mesbench
from mesbench.bench import timed_run
from tests.bench.test_incumbents import THREE
from tests.support import AMPLE_SECONDS, ROOT, close

BENCH = ["bench", "--instances", "i.json", "--out", "out", "--time-limit", AMPLE_SECONDS, "--json"]
MODEL = """
def solve(instance):
    import engine
    with open({log!r}, "a") as log:
        print({side!r}, engine.SITE, file=log)
    return {{"placement": [engine.SITE], "objective": 50}}
"""


def environment(name, *paths):
    venv.create(name, symlinks=sys.platform != "win32")
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(Path(name).absolute())}))
    (packages / "shared.pth").write_text("\n".join(map(str, paths)))
    return packages


def test_each_side_has_its_own_code_and_packages_and_they_take_turns(cli):
    Path("i.json").write_text(json.dumps(THREE.to_dict()))
    for side, site in (("old", 1), ("new", 2)):
        packages = environment(f"{side}-venv", Path(mesbench.__file__).parents[1], sysconfig.get_path("purelib"))
        (packages / "engine.py").write_text(f"SITE = {site}")
        (packages / f"engine-{site}.dist-info").mkdir()
        (packages / f"engine-{site}.dist-info" / "METADATA").write_text(f"Name: highspy\nVersion: 0.{site}")
        Path(side).mkdir()
        Path(side, "model.py").write_text(MODEL.format(side=side, log=str(Path("log").absolute())))
    words = [*BENCH, "model:solve", "--old-python", "old-venv", "--new-python", "new-venv", "--repeats", 2]
    words += ["--old-folder", "old", "--new-folder", "new"]
    runs = cli(*words).json["runs"]
    assert Path("log").read_text().splitlines() == ["old 1", "new 2", "new 2", "old 1"]
    assert [(run["environment"], run["versions"]["highspy"]) for run in runs[:2]] == [("old", "0.1"), ("new", "0.2")]
    assert [change["outcome"] for change in cli("compare", "out", "--json").json["regressions"]] == ["newly wrong"]

    first = json.loads(Path("out/campaign.json").read_text())["planned"][0]["key"]
    Path(f"out/runs/{first}.json").unlink()
    cli(*words, "--resume")
    assert Path("log").read_text().splitlines()[4:] == ["old 1", "new 2"]


def test_a_side_that_cannot_run_is_refused(cli, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.syspath_prepend(Path.cwd())
    Path("i.json").write_text(json.dumps(THREE.to_dict()))
    Path("model.py").write_text(MODEL.format(side="new", log="log"))
    Path("empty").mkdir()
    environment("bare")
    earlier = environment("earlier") / "mesbench" / "candidates"
    earlier.mkdir(parents=True)
    (earlier / "__init__.py").write_text("PROTOCOL = 1")
    (earlier / "host.py").touch()
    environment("without-dependencies", ROOT)
    for option, value, cause in [
        ("--old-python", "nowhere", "program"),
        *(("--old-python", name, "install this release") for name in ("bare", "earlier", "without-dependencies")),
        ("--old-folder", "nowhere", "--old-folder"),
        ("--old-folder", "empty", "no module 'model'"),  # and it does not fall back on the new one
    ]:
        ran = cli(*BENCH, "model:solve", option, value)
        assert (ran.code, cause in ran.err) == (2, True), ran.err


def test_a_module_that_both_sides_would_take_from_elsewhere_is_refused(cli, monkeypatch):
    Path("i.json").write_text(json.dumps(THREE.to_dict()))
    for folder in (Path("src"), Path("base", "src")):
        folder.mkdir(parents=True)
        (folder / "model.py").write_text("def solve(instance): return {'placement': [1], 'objective': 50}")
    monkeypatch.syspath_prepend(Path("src").absolute())
    ran = cli(*BENCH, "model:solve", "--old-folder", "base")
    assert (ran.code, "both sides" in ran.err) == (2, True)
    assert cli(*BENCH, "model:solve", "--old-folder", "base/src", "--repeats", 1).code == 0


def test_what_a_function_uses_of_mesbench_is_imported_before_the_clock_starts(cli):
    Path("i.json").write_text(json.dumps(THREE.to_dict()))
    Path("model.py").write_text("""import sys, mesbench as mb
def solve(instance):
    assert "mesbench.methods" in sys.modules and "mesbench.library.catalogue" not in sys.modules
    return mb.solve(instance)
""")
    assert [run["verdict"] for run in cli(*BENCH, "model:solve", "--repeats", 1).json["runs"]] == ["correct"]


@pytest.mark.parametrize(("idle", "own", "expected"), [(1.0, 1.0, 1), (0.0, 1.0, 2), (0.0, 0.25, 8), (0, 0, 100)])
def test_contention_by_hand(idle, own, expected, monkeypatch):
    readings = iter([(10.0, 5.0), (12.0, 5.0 + idle)])
    monkeypatch.setattr(timed_run, "_core_seconds", lambda: next(readings))
    monkeypatch.setattr(timed_run.time, "thread_time", lambda: 0.0)
    assert timed_run.Meter().contention(own) == close(expected)


def test_the_probe_tells_speed_from_interruption(monkeypatch):
    ticks = iter([tick for piece in range(30) for tick in (0.0, 0.061 if piece == 7 else 0.001)])
    with monkeypatch.context() as patch:
        patch.setattr(timed_run.time, "perf_counter", lambda: next(ticks))
        found = timed_run.probe()
    assert found == close((0.03, 3))
