"""What the commands do, Python does."""

import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import Phase, given, settings

import mesbench
from mesbench import InputError
from mesbench.verify.strategies import instances
from tests.support import ROOT, close

NAME = "rts24-e1-s10"
# Buses 2 and 3 hang on bus 1, which starts itself. Cut off, each is dark unless it has the one unit.
STAR = mesbench.Instance.of(
    {
        "buses": [{"id": 1}, {"id": 2, "load": 30}, {"id": 3, "load": 10}],
        "branches": [{"id": bus, "from": 1, "to": bus, "reactance": 0.1} for bus in (2, 3)],
        "generators": [{"id": bus, "bus": bus, "capacity": 50, "black_start": bus == 1} for bus in (1, 2, 3)],
    },
    [{"probability": 0.5, "branches": [2]}, {"probability": 0.3, "branches": [3]}, {"probability": 0.2}],
    budget=1,
)
RIGHT = {"placement": [2], "objective": 3}


@pytest.fixture
def star(cli, tmp_path):
    (tmp_path / "star.json").write_text(json.dumps(STAR.to_dict()))
    return "star.json"


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [
        (RIGHT, "correct"),
        ({"placement": [3], "objective": 15}, "wrong"),
        ({"placement": [3], "objective": 15, "status": "feasible"}, "suboptimal"),
        (RIGHT | {"analysis": {"ws": 1}}, "wrong"),
    ],
)
def test_an_answer_in_any_form_gets_the_commands_verdict(answer, verdict, cli, star, tmp_path):
    path = tmp_path / "answer.json"
    path.write_text(json.dumps(answer))
    printed = cli("check", star, path, "--json").json
    assert (printed["verdict"], printed["optimum"]) == (verdict, close(3))
    for form in (answer, mesbench.Answer.from_dict(answer), path, str(path)):
        assert mesbench.check(STAR, form) == printed


def test_the_tolerance_and_the_cost_function_decide():
    rounded = RIGHT | {"objective": 3.0001}
    assert [mesbench.check(STAR, rounded, tolerance=name)["verdict"] for name in ("default", "loose")] == [
        "wrong",
        "correct",
    ]
    found = mesbench.check(STAR, RIGHT, cost=lambda instance, placement: 5 - sum(placement))
    assert (found["verdict"], found["true_cost"], found["optimum"]) == ("wrong", 3, 2)


def test_a_certificate_is_the_commands_and_is_checked_only_from_its_file(cli, star, tmp_path):
    printed = cli("certify", star, "-o", "proof.json", "--json").json
    written = (tmp_path / "proof.json").read_text()
    (tmp_path / "proof.json").unlink()
    assert mesbench.certify(STAR, "proof.json") == printed == {"output": "proof.json", **RIGHT}
    assert (tmp_path / "proof.json").read_text() == written
    assert mesbench.check(STAR, "proof.json")["verdict"] == "correct"
    assert mesbench.check(STAR.replace(budget=2), "proof.json")["verdict"] == "wrong"
    with pytest.raises(InputError, match="path"):
        mesbench.check(STAR, json.loads(written))


def test_a_certificate_does_not_replace_its_instance(star):
    with pytest.raises(InputError, match="input"):
        mesbench.certify(star, star)
    assert mesbench.load(star) == STAR


def test_analyze_and_list_give_what_the_commands_print(cli, star):
    found = mesbench.analyze(STAR)
    assert found == cli("analyze", star, "--json").json
    assert (found["z"], found["ws"], found["placement"]) == (close(3), 0, [2])
    assert mesbench.check(STAR, RIGHT | {"analysis": found})["verdict"] == "correct"
    assert mesbench.list_instances() == cli("list", "--json").json["instances"]
    assert mesbench.list_instances(open=True) == cli("list", "--open", "--json").json["instances"]


def test_selected_scenarios_are_rescaled():
    def table(instance):
        return [(scenario.branches, close(scenario.probability)) for scenario in instance.scenarios]

    assert table(STAR.select(np.array([2, 1]))) == [((), 0.4), ((3,), 0.6)]
    assert table(STAR.select([2, 2, 1])) == [((), 2 / 7), ((), 2 / 7), ((3,), 3 / 7)]
    assert table(STAR.select(range(2), weights=np.array([1, 3]))) == [((2,), 0.25), ((3,), 0.75)]
    assert STAR.select(range(3)) == STAR


@pytest.mark.parametrize(
    ("call", "word"),
    [
        (lambda: STAR.select([]), "positions"),
        (lambda: STAR.select([3]), "positions"),
        (lambda: STAR.select([-1]), "positions"),
        (lambda: STAR.select(1), "positions"),
        (lambda: STAR.select(np.array([True, False, True])), "positions"),
        (lambda: STAR.select([0, 1], [1]), "weights"),
        (lambda: STAR.select([0], [float("nan")]), "weights"),
        (lambda: STAR.select([0], [0]), "weight"),
        (lambda: mesbench.check(STAR, [2]), "answer"),
        (lambda: mesbench.check(STAR, {"placement": [2]}), "objective"),
        (lambda: mesbench.check(STAR, "absent.json"), "absent"),
        (lambda: mesbench.check(RIGHT, STAR), "instance"),
        (lambda: mesbench.check(STAR, RIGHT, tolerance=1e-6), "tolerance"),
        (lambda: mesbench.check(STAR, RIGHT, time_limit="1"), "time_limit"),
        (lambda: mesbench.check(STAR, RIGHT, jobs="2"), "jobs"),
        (lambda: mesbench.check(STAR, RIGHT, cost=3), "cost"),
        (lambda: mesbench.check(STAR, RIGHT, cost=lambda *_: -1), "cost"),
        (lambda: mesbench.certify(STAR, None), "path"),
        (lambda: mesbench.certify(STAR, "proof.json", leaves=0), "leaves"),
        (lambda: mesbench.certify(STAR, "proof.json", placement=[2]), "leaves"),
        (lambda: mesbench.certify(STAR, "proof.json", leaves=1, placement=[9]), "placement"),
        (lambda: mesbench.analyze(STAR, draws=10), "draws"),
        (lambda: mesbench.analyze(STAR, draws=0, validation=STAR), "draws"),
        (lambda: mesbench.analyze(STAR, validation=NAME), "grid"),
        (lambda: mesbench.analyze(STAR, seed=-1), "seed"),
        (lambda: mesbench.analyze(STAR, budget=-1), "budget"),
        (lambda: mesbench.analyze(STAR, solver="best"), "solver"),
    ],
)
def test_bad_input_is_named(call, word, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=word):
        call()
    assert list(tmp_path.iterdir()) == []


def test_large_records_print_as_one_short_line():
    instance = mesbench.load(NAME).replace(name="long\n" * 1000, metadata={"key": "x" * 1000})
    answer = mesbench.Answer(placement=tuple(range(1000)), objective=1.5, dispatch=[{"shed": {1: 0.0}}] * 1000)
    for record, fact in ((instance, "10 scenarios"), (instance.grid, "38 branches"), (answer, "1.5")):
        [line] = repr(record).splitlines()
        assert line == str(record)
        assert fact in line
        assert len(line) < 160


def test_a_failing_property_test_shows_its_whole_instance():
    @settings(phases=[Phase.generate])
    @given(instances())
    def fails(instance):
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError) as raised:
        fails()
    assert "'generators'" in "".join(raised.value.__notes__)


def test_our_runs_of_highs_follow_a_users_and_theirs_can_follow_ours():
    script = f"""
import highspy, mesbench
from mesbench.reference import plain

def theirs(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.maximize(highs.addVariable(0, 5))
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

theirs(3)
instance = mesbench.load("{NAME}")
for answer in (mesbench.solve(instance), plain.solve(instance)):
    assert mesbench.check(instance, answer)["verdict"] == "correct"
highspy.Highs.resetGlobalScheduler(True)
theirs(2)
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
