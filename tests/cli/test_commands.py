"""The commands as a user runs them."""

import csv
import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import mesbench
from mesbench.verify.cases import BLACK_START, sketch
from tests.support import AMPLE_SECONDS, SAMPLE_OPTIMUM, close, posix_signals, processes_in, running, wait_until


def test_solve_explains_its_answer(cli):
    # Buses 2 and 3 (30 MW in all) are cut off together half the time, and apart a quarter of the time.
    scenarios = [{"branches": [1]}, {"branches": [1]}, {"branches": [1, 2]}, {}]
    instance = sketch({1: 0, 2: 20, 3: 10}, [(1, 90, BLACK_START), (2, 50), (3, 50)], [(1, 2), (2, 3)], scenarios, 1)
    Path("i.json").write_text(json.dumps(instance.to_dict()))
    found = cli("solve", "i.json", "--budget", 2, "--json").json
    assert [found[key] for key in ("placement", "objective", "bound", "status", "no_unit")] == [
        [2, 3],
        0,
        0,
        "optimal",
        22.5,
    ]
    assert [list(unit.values()) for unit in found["units"]] == [[2, 0.75, 20, 5], [3, 0.75, 17.5, 2.5]]
    assert "with no unit: 22.5000 (the units save 88.9%)" in cli("solve", "i.json").out
    assert cli("evaluate", "i.json", "--placement", "3", "--json").json["objective"] == 5
    assert cli("evaluate", "i.json", "--placement", "none", "--json").json["objective"] == 22.5


def test_an_answer_with_its_dispatch_passes_check_until_it_is_changed(cli, sample_path):
    cli("solve", sample_path, "--dispatch", "-o", "a.json")
    assert cli("check", sample_path, "a.json").code == 0
    answer = json.loads(Path("a.json").read_text())
    answer["dispatch"][2]["flows"]["2"] += 1
    Path("a.json").write_text(json.dumps(answer))
    checked = cli("check", sample_path, "a.json")
    assert (checked.code, "(22) scenario 2, bus 352" in checked.out) == (1, True)


@pytest.mark.parametrize("name", ["proof.json", "proof.json.gz"])
def test_certify_and_check(name, cli, sample_path):
    assert cli("certify", sample_path, "-o", name, "--json").json["objective"] == close(SAMPLE_OPTIMUM)
    checked, other = cli("check", sample_path, name, "--json"), cli("check", sample_path, name, "--budget", 1, "--json")
    assert (checked.code, checked.json["verdict"], other.code, other.json["verdict"]) == (0, "correct", 1, "wrong")


def test_analyze(cli, sample_path):
    words = ["analyze", sample_path, "--time-limit", AMPLE_SECONDS]
    found = cli(*words, "--json").json
    assert found.keys() >= {"z", "ws", "ev", "eev", "dev", "edev", "evpi", "vss"}
    assert "132.7323" in cli(*words).out


def test_a_validation_file_of_another_grid_is_named(cli, sample_path):
    ran = cli("analyze", "rts24-e1-s10", "--validation", sample_path)
    assert (ran.code, f"{sample_path}: has a different grid" in ran.err) == (2, True)


def test_check_says_what_a_placement_alone_lacks(cli, sample_path):
    cli("solve", sample_path, "--placement-only", "-o", "placed.json")
    ran = cli("check", sample_path, "placed.json")
    assert (ran.code, "placed.json: this output of `--placement-only` has no objective" in ran.err) == (2, True)


def test_from_a_case_and_outages_to_a_curve_and_a_map(cli, data):
    Path("o.csv").write_text("scenario,element,id\n1,branch,3\n2,none,\n")
    Path("v.csv").write_text("bus,voll\n30,4\n")
    Path("xy.csv").write_text("bus,x,y\n10,0,0\n20,1,0\n30,1,1\n40,2,1\n")
    options = ["--black-start", 10, "--budget", 1, "--outages", "o.csv", "--voll", "v.csv", "--capacity-scale", 0.75]
    built = cli("build", data / "five.m", *options, "--name", "$x^$", "-o", "i.json")
    assert (built.code, "note: negative loads turned into generators: 1" in built.err) == (0, True)
    assert mesbench.load("i.json").sites == (10, 30)
    # Cut off, bus 30 loses 25.5 MW worth 4 each; with a unit it has 15 MW and the negative load's 6.
    assert cli("curve", "i.json", "--csv", "c.csv", "-o", "c.png").code == 0
    rows = list(csv.reader(Path("c.csv").read_text().splitlines()))
    assert [(float(row[1]), row[3]) for row in rows[1:]] == [(51, ""), (close(9), "30"), (close(9), "30")]
    for places in ([], ["--coordinates", "xy.csv"]):
        assert cli("map", "i.json", *places, "-o", "m.svg", "--json").json["placement"] == [30]
        assert "$x^$: outage risk" in Path("m.svg").read_text()


@pytest.mark.parametrize(
    "centre",
    [
        ["--centre", 4],
        ["--coordinates", "xy.csv", "--track", "t.csv"],
        ["--coordinates", "xy.csv", "--points", "p.csv"],
    ],
)
def test_a_sharp_hazard_fails_only_its_centre(centre, cli, data):
    Path("xy.csv").write_text("bus,x,y\n10,0,0\n20,10,0\n30,20,0\n40,30,0\n")
    Path("t.csv").write_text("x,y\n25,-50\n25,50\n")
    Path("p.csv").write_text("x,y\n25,0\n99,99\n")
    options = ["--black-start", 10, "--budget", 1, "--scenarios", 5, "--scale", 0.01, "--angle-limit", 0.3]
    assert cli("build", data / "five.m", *options, *centre, "--rating-scale", 2, "-o", "i.json").code == 0
    instance = mesbench.load("i.json")
    assert [scenario.branches for scenario in instance.scenarios] == [(4,)] * 5
    assert (instance.grid.angle_limit, instance.grid.branches[0].capacity) == (0.3, 120)


def test_build_follows_its_seed(cli, data):
    def built(seed):
        options = ["--scenarios", 30, "--seed", seed, "--bus-outages", 0.3, "--generator-outages", 0.5]
        cli("build", data / "four.raw", "--black-start", 1, "--budget", 1, *options, "-o", "i.json")
        return mesbench.load("i.json")

    assert built(1) == built(1) != built(2)
    assert any(scenario.buses for scenario in built(1).scenarios)
    assert any(scenario.generators for scenario in built(1).scenarios)


BUILD = "build five.m --budget 1 -o kept.json --black-start"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.json", "absent.json: no such file"),
        ("solve paper-x", "did you mean"),
        ("solve paper-a@7", "has version 1"),
        ("solve five.m", "`mesbench build` makes one"),
        (f"{BUILD} 10 --senarios 3", "unrecognized arguments: --senarios"),
        (f"{BUILD} 20 --black-start 10 --scenarios 3", "bus 20 has no generator"),
        ("solve .", "cannot be read"),
        ("solve i.json --budget -1", "at least 0"),
        ("solve i.json --time-limit nan", "should be a number"),
        ("solve i.json --jobs 0", "from 1 to 512"),
        ("solve i.json -o i.json", "is also an input"),
        ("solve i.json -o i.json/a.json", "cannot be used as a folder"),
        ("evaluate i.json --placement 45", "bus 45 is not a site"),
        ("evaluate i.json --placement -7,33", "unknown bus -7"),
        ("evaluate i.json --placement 11,33,236", "exceed the budget"),
        ("evaluate i.json --placement a", "should be ids"),
        ("check i.json i.json", "this is an instance"),
        ("check i.json five.m", "five.m: neither a JSON answer"),
        ("map i.json -o kept.json", "should end in .png"),
        ("export i.json -o kept.txt", "should end in .mps"),
        ("export i.json --method exact -o x.smps", "no second stage"),
        ("export -o x.mps", "need one"),
        ("compare . .", "no campaign.json"),
        ("bench --instances i.json", "at least one CANDIDATE"),
        ("bench absent:solve --instances i.json", "no module 'absent'"),
        ("regenerate nothing", "not in the library"),
        (f"{BUILD} 20 --scenarios 3", "five.m: black-start bus 20 has no generator in service"),
        (f"{BUILD} 40 --scenarios 3", "black-start bus 40 has no generator"),
        (f"{BUILD} 10 --scenarios 3 --sites 7", "site bus 7 is unknown"),
        (f"{BUILD} 10 --scenarios 3 --centre 2", "has no branch [2] in service"),
        (f"{BUILD} 10 --scenarios 3 --storm Ike", "neither is given"),
        (f"{BUILD} 10 --scenarios 3 --voll -2", "--voll: should be from 0"),
        (f"{BUILD} 10 --scenarios 2000000", "to 1,000,000"),
        (f"{BUILD} 10 --outages absent.csv", "absent.csv: cannot be read"),
        (f"{BUILD} 10 --outages o.csv --scale 3", "no effect with --outages"),
    ],
)
def test_bad_input_is_a_message_and_exit_2_and_loses_nothing(line, message, cli, data, sample_path):
    files = {"i.json": sample_path.read_text(), "five.m": (data / "five.m").read_text(), "kept.json": "kept"}
    for name, text in files.items():
        Path(name).write_text(text)
    ran = cli(*line.split())
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err
    assert {path.name: path.read_text() for path in Path().iterdir()} == files


STUCK_WORKERS = """
import sys, threading
from pathlib import Path
from mesbench.cli import main
from mesbench.exact import decomposition

def stuck(*_):
    Path("working").touch()
    threading.Event().wait()

decomposition._decompose_chunk = stuck
sys.exit(main())
"""


@posix_signals
def test_ctrl_c_ends_a_parallel_solve_and_its_workers(sample_path, tmp_path):
    command = [sys.executable, "-c", STUCK_WORKERS, "solve", sample_path, "--jobs", "2", "--json"]
    with running(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        wait_until((tmp_path / "working").exists)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=AMPLE_SECONDS)
    assert (process.returncode, json.loads(out)["status"], err) == (130, "interrupted", b"mesbench: interrupted\n")
    wait_until(lambda: not processes_in(tmp_path))
