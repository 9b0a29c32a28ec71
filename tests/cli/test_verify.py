"""`mesbench verify` and the plug-in, from a user's empty folder."""

import re
import shlex
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import mesbench
from tests.support import ROOT, processes_in

MODELS = '''
import ctypes, os, subprocess, sys, time
import mesbench
from mesbench.verify import features, leaves_out

def right(instance):
    print("a log on standard error is fine", file=sys.stderr)
    return mesbench.solve(instance)

def unrated(instance):
    return mesbench.solve(features.without(instance, ["ratings"]))

@leaves_out("ratings")
def declared(instance):
    return unrated(instance)

def once(misbehave):
    """Misbehaves only where there is a rating of zero."""
    return lambda i: misbehave(i) if any(b.capacity == 0 for b in i.grid.branches) else right(i)

def hang(instance):
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], start_new_session=True)
    time.sleep(600)

raises = once(lambda i: {}["\\x01<key>"])
exits = once(lambda i: sys.exit(0))
hangs = once(hang)
crashes = once(lambda i: ctypes.string_at(0))
nan = once(lambda i: {"placement": [], "objective": float("nan")})
nonsense = once(lambda i: 42)
chatters = once(lambda i: os.write(1, b'{"hello": 1}') and right(i))
reads_input = once(lambda i: input())

answers = {}
def caches(instance):
    return answers.setdefault(len(instance.grid.buses), right(instance))

def always_hangs(instance):
    time.sleep(600)
'''
PROGRAM = """
import json, sys
data = json.load(open(sys.argv[1]))
print("working" * ("--loud" in sys.argv))
print(json.dumps({"placement": [], "objective": sum(bus["load"] for bus in data["grid"]["buses"])}, indent=1))
sys.exit("gave up" if "--fail" in sys.argv else 0)
"""


@pytest.fixture
def verify(cli, monkeypatch):
    monkeypatch.setattr("mesbench.verify.report.SHRINK_SECONDS", 2.0)
    Path("models.py").write_text(MODELS)
    Path("all dark.py").write_text(PROGRAM)
    return lambda *words: cli("verify", *words, "--json")


def test_a_failure_is_saved_drawn_and_replayed(verify, cli):
    report = verify("models:unrated", "--only", "worked/rating", "--out", "my failures")
    [failure] = report.json["failures"]
    assert (report.code, report.json["passed"], failure["family"]) == (1, False, "worked")
    assert mesbench.solve(mesbench.load(failure["instance"])).objective == failure["expected"]["objective"] > 0
    assert ElementTree.parse(failure["drawing"]).getroot().tag.endswith("svg")
    replayed = cli(*shlex.split(failure["replay"])[1:])
    assert replayed.code == 1
    assert re.search("expected: .*\n  actual: ", replayed.out)
    assert verify("models.py:right", "--replay", failure["instance"]).json["passed"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("raises", r"KeyError: .* \(models.py, line"),
        ("exits", "SystemExit"),
        ("hangs", "no answer within 3 s"),
        ("crashes", "SIGSEGV"),
        ("nan", "objective: should be a finite number"),
        ("nonsense", "returned 42"),
        ("chatters", "printed chatter"),
        ("reads_input", "EOFError"),
    ],
)
def test_misbehaviour_is_one_failure_and_the_run_goes_on(name, message, verify, tmp_path):
    report = verify(f"models:{name}", "--only", "worked/[rz]*", "--timeout", 3, "--junit", "junit.xml")
    assert (report.code, report.json["counts"]) == (1, {"passed": 8, "failed": 1, "skipped": 0})
    assert re.search(message, report.json["failures"][0]["message"])
    suite = ElementTree.parse("junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), len(suite.findall("testcase/failure"))) == ("9", "1", 1)
    assert processes_in(tmp_path) == []


def test_only_takes_several_patterns(verify):
    listed = verify("--list", "--only", "worked/budget,worked/voll", "--only", "numerics/trickle").json["checks"]
    assert [check["name"] for check in listed] == ["worked/budget", "worked/voll", "numerics/trickle"]


def test_chatter_can_be_allowed(verify):
    assert verify("models:chatters", "--only", "worked/rating*", "--allow-chatter").json["passed"]


def test_a_candidate_that_always_hangs_is_given_up(verify):
    report = verify("models:always_hangs", "--timeout", 0.2).json
    assert report["counts"]["failed"] == 3
    assert report["checks"][3]["message"] == "the candidate has hung 3 times"


def test_state_kept_between_calls_is_pointed_out(verify):
    assert "keeps state" in verify("models:caches", "--only", "worked/rating*").json["failures"][0]["message"]


@pytest.mark.parametrize("candidate", [["models:declared"], ["models:unrated", "--without", "ratings"]])
def test_a_partial_implementation(candidate, verify):
    report = verify(*candidate, "--only", "worked/[rz]*")
    assert (report.code, report.json["counts"]) == (0, {"passed": 3, "failed": 0, "skipped": 6})
    assert verify(*candidate, "--only", "worked/[rz]*", "--strict").code == 1


def test_random_instances_keep_to_what_is_declared(verify):
    [large, _] = verify("models:declared", "--only", "random/large").json["checks"]
    assert (large["outcome"], large["instances"]) == ("passed", 5)


def test_a_run_that_tried_nothing_does_not_pass(verify):
    assert verify("models:declared", "--only", "worked/rating").code == 1


@pytest.mark.parametrize(
    ("flag", "only", "message"),
    [
        ("", "no-start", None),
        ("", "black-start", "costs"),
        ("--loud", "no-start", "chatter"),
        ("--fail", "no-start", "gave up"),
    ],
)
def test_a_command(flag, only, message, verify):
    report = verify(
        "--command", f"{shlex.quote(sys.executable)} 'all dark.py' {{instance}} {flag}", "--only", f"worked/{only}"
    )
    assert [message in failure["message"] for failure in report.json["failures"]] == [True] * bool(message)
    assert report.code == bool(message)


def test_a_module_that_does_not_load_is_a_failure(verify):
    Path("broken.py").write_text("import no_such_package")
    [failure] = verify("broken:solve").json["failures"]
    assert "No module named 'no_such_package'" in failure["message"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent:solve"], "no module 'absent'"),
        (["models:absent"], "has no function 'absent'"),
        (["models"], "is no candidate"),
        (["paper/cplex"], "unknown solver 'cplex'"),
        ([], "either a CANDIDATE or --command"),
        (["--command", "no-such-program {instance}"], "was not found"),
        (["--command", "cat"], "put {instance}"),
        (["exact/highs", "--suite", 99], "suite version 99"),
        (["exact/highs", "--only", "nothing"], "no check matches"),
        (["exact/highs", "--without", "gravity"], "unknown feature 'gravity'"),
        (["exact/highs", "--out", "models.py/x"], "cannot be used as a folder"),
    ],
)
def test_bad_usage(words, message, verify):
    ran = verify(*words)
    assert (ran.code, message in ran.err) == (2, True)


def test_the_plugin_makes_each_check_a_test(pytester):
    pytester.makepyfile(models=MODELS)
    pytester.makepyfile(
        """
        import pytest

        @pytest.mark.mesbench("models:unrated", only="worked/zero*")
        def test_wrong(mesbench_check):
            mesbench_check()

        @pytest.mark.mesbench("models:declared", only="worked/zero*", suite=1)
        def test_partial(mesbench_check):
            mesbench_check()

        @pytest.mark.mesbench("models:right", only="worked/rating")
        def test_forgetful(mesbench_check):
            pass
        """
    )
    result = pytester.runpytest_subprocess()
    result.assert_outcomes(passed=3, failed=1, skipped=1, errors=1)
    result.stdout.fnmatch_lines(["*never called*", "*test_wrong?worked/zero-reactance?*", "*replay:*"])


def test_the_tutorial(cli):
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    [model, _], [fix] = (re.findall(rf"```{kind}\n(.*?)```", text, re.DOTALL) for kind in ("python", "diff"))
    [shown] = re.findall(r"```text\n(.*?)```", text, re.DOTALL)
    first, replay, again = (shlex.split(line) for line in re.findall(r"^mesbench (verify .*)", text, re.MULTILINE))
    Path("my_model.py").write_text(model)
    caught = cli(*first)
    assert caught.code == 1
    assert shown in caught.out
    old, new = ("".join(line[1:] for line in fix.splitlines(True) if line[0] == sign) for sign in "-+")
    assert old in model
    Path("my_model.py").write_text(model.replace(old, new))
    assert (cli(*replay).code, cli(*again).code) == (0, 0)
