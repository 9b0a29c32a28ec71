"""`verify` and `check` on a variant of the problem."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import mesbench
from mesbench.runtime.shell import split_words
from mesbench.verify.cases import renamed, sketch
from tests.bench.test_variants import EXAMPLE, TWO, VARIANT
from tests.support import AMPLE_SECONDS, ROOT, close

AMPLE = ["--timeout", AMPLE_SECONDS]


@pytest.fixture(autouse=True)
def folder(tmp_path, hosted_here):
    (tmp_path / "variant.py").write_text(VARIANT)
    (tmp_path / "two.json").write_text(json.dumps(TWO.to_dict()))
    yield
    for name in ("variant", "moving_units"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    ("function", "answer", "verdict"),
    [
        ("cost", {"placement": [2], "objective": 4}, "correct"),
        ("cost", {"placement": [2], "objective": 4, "analysis": {"ws": 99}}, "correct"),
        ("cost", {"placement": [2], "objective": 4, "bound": 5}, "wrong"),
        ("cost", {"placement": [1], "objective": 8, "status": "feasible"}, "suboptimal"),
        ("cost", {"placement": [1], "objective": 8}, "wrong"),
        ("cost", {"placement": [1], "objective": 1}, "wrong"),  # the paper's optimum
        ("cost", {"placement": [1, 2], "objective": 4}, "wrong"),
        ("billions", {"placement": [2], "objective": 4e-9}, "correct"),
        ("billions", {"placement": [2], "objective": 3e-9}, "wrong"),
        ("not_at_1", {"placement": [1], "objective": 8, "status": "feasible"}, "wrong"),
    ],
)
def test_check_and_verify_give_one_verdict(function, answer, verdict, cli, monkeypatch):
    """By hand: no unit costs 10, bus 1 costs 8, and bus 2 costs 4."""
    monkeypatch.setattr("mesbench.verify.run.driver.SHRINK_SECONDS", 0)
    Path("answer.json").write_text(json.dumps(answer))
    Path("given.py").write_text(f"def solve(instance): return {answer}")
    cost = ["--cost", f"variant:{function}"]
    checked = cli("check", "two.json", "answer.json", *cost, "--json")
    assert (checked.code, checked.json["verdict"]) == (int(verdict != "correct"), verdict)
    assert bool(checked.json["unchecked"]) == ("analysis" in answer)
    verify = ["verify", "given:solve", "--replay", "two.json", *cost, *AMPLE]
    assert [cli(*verify).code, cli(*verify, "--heuristic").code] == [checked.code, int(verdict == "wrong")]


@pytest.mark.parametrize(("objective", "verdict", "outcome"), [(4, "unproved", "skipped"), (3, "wrong", "failed")])
def test_past_brute_force_only_a_false_claim_is_told(objective, verdict, outcome, cli, monkeypatch):
    monkeypatch.setattr("mesbench.verify.run.driver.SHRINK_SECONDS", 0)
    many = sketch(dict.fromkeys(range(1, 31), 1), [(bus, 1) for bus in range(1, 31)], budget=15)
    Path("many.json").write_text(json.dumps(many.replace(metadata=TWO.metadata).to_dict()))
    answer = {"placement": [2], "objective": objective}
    Path("answer.json").write_text(json.dumps(answer))
    Path("given.py").write_text(f"def solve(instance): return {answer}")
    checked = cli("check", "many.json", "answer.json", "--cost", "variant:cost", "--json")
    assert (checked.code, checked.json["verdict"], checked.json["optimum"]) == (1, verdict, None)
    verified = cli("verify", "given:solve", "--replay", "many.json", "--cost", "variant:cost", "--json", *AMPLE)
    assert (verified.code, verified.json["checks"][0]["outcome"]) == (1, outcome)


def test_a_shrunk_instance_that_the_function_cannot_price_is_passed_over(cli):
    renamed_costs = {"costs": {"7": 8, "9": 4}}  # numbering the buses from 1 makes the function raise
    Path("two.json").write_text(json.dumps(renamed(TWO, buses=[7, 9]).replace(metadata=renamed_costs).to_dict()))
    Path("given.py").write_text("def solve(instance): return {'placement': instance.sites[:1], 'objective': 8}")
    ran = cli("verify", "given:solve", "--replay", "two.json", "--cost", "variant:cost", "--json", *AMPLE)
    assert (ran.code, Path(ran.json["failures"][0]["instance"]).exists()) == (1, True)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["verify", "variant:best", "--cost", "variant:cost", "--only", "random/small"], "metadata"),
        (["verify", "plain", "--cost", "variant:cost", "--only", "random,worked"], "'worked' assume"),
        (["verify", "plain", "--cost", "variant:cost", "--junit", "variant.py"], "also an input"),
        (["verify", "plain", "--cost", "json.py:loads"], "not this file"),
        (["check", "two.json", ROOT / "tests/data/released/certificate.json", "--cost", "variant:cost"], "certificate"),
    ],
)
def test_what_cannot_be_judged_is_refused(words, cause, cli):
    ran = cli(*words)
    assert (ran.code, cause in ran.err) == (2, True)


def test_the_checks_that_assume_our_problem_are_left_out(cli):
    listed = cli("verify", "--list", "--cost", "variant:cost", "--with", "risk", "--json").json["checks"]
    assert {check["name"].removeprefix("risk/").partition("/")[0] for check in listed} == {
        "coverage",
        "random",
        "sequences",
    }


@pytest.mark.parametrize("effort", [["--only", "random/small"], pytest.param([], marks=pytest.mark.slow)])
def test_the_example_passes_as_it_says(effort, cli):
    shutil.copy(EXAMPLE, ".")
    [line] = (line for line in EXAMPLE.read_text(encoding="utf-8").splitlines() if "mesbench verify" in line)
    ran = cli(*line.split()[1:], *effort, "--json", *AMPLE)
    assert (ran.code, ran.json["counts"]["skipped"]) == (0, 0)


def test_a_broken_copy_of_the_example_is_caught_shrunk_and_replayed(cli, monkeypatch):
    """Each unit starts every island that it can reach, which takes two islands to show."""
    monkeypatch.setattr("mesbench.verify.run.driver.SHRINK_SECONDS", AMPLE_SECONDS)
    code = EXAMPLE.read_text(encoding="utf-8")
    matching = "savings[linear_sum_assignment(savings, maximize=True)].sum()"
    Path("broken.py").write_text(code.replace(matching, "savings.max(axis=0, initial=0).sum()"), encoding="utf-8")
    cost = ["--cost", f"{EXAMPLE}:cost", "--heuristic", *AMPLE]
    [failure] = cli("verify", "broken:local_search", *cost, "--only", "random/small", "--json").json["failures"]
    shrunk = mesbench.load(failure["instance"])
    assert (failure["buses"], failure["scenarios"], shrunk.budget) == (2, 1, 1)
    assert failure["actual"]["objective"] < failure["expected"]["objective"] == close(mesbench.solve(shrunk).objective)
    assert cli(*split_words(failure["replay"])[1:]).code == 1
    assert cli("verify", f"{EXAMPLE}:local_search", *cost, "--replay", failure["instance"]).code == 0
