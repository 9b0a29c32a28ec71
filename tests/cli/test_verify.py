"""`mesbench verify` and the plug-in, from a user's empty folder."""

import re
import shlex
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import pytest

import mesbench
from mesbench.runtime.shell import split_words
from tests.support import AMPLE_SECONDS, MESBENCH, ROOT, posix_signals, processes_in, running, wait_until

MODELS = '''
import ctypes, os, subprocess, sys, time
from pathlib import Path
import mesbench
from mesbench.verify import features, leaves_out, size_limit

def right(instance):
    print("a log on standard error is fine", file=sys.stderr)
    return mesbench.solve(instance)

def unrated(instance):
    return mesbench.solve(features.without(instance, ["ratings"]))

@leaves_out("ratings")
def declared(instance):
    return unrated(instance)

def once(misbehave):
    """Misbehaves only on the first instance with a rating of zero, so that shrinking restarts no process."""
    def solve(instance):
        first = Path("first.txt")
        if any(branch.capacity == 0 for branch in instance.grid.branches) and not first.exists():
            first.write_text(instance.content_hash)
        return misbehave(instance) if first.exists() and first.read_text() == instance.content_hash else right(instance)
    return solve

def hang(instance):
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], start_new_session=True)
    while True:
        open("hanging", "w").close()
        time.sleep(0.02)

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

def slow_when_large(instance):
    return hang(instance) if len(instance.sites) > 100 else right(instance)

def hungry_when_large(instance):
    hoard = b"x" * (400_000_000 if len(instance.sites) > 100 else 1)
    return right(instance)

def runs_out_of_memory(instance):
    if len(instance.sites) > 100:
        os.write(2, b"FATAL ERROR: heap out of memory\\n 1: 0xb78db3 [program]\\n")
        os._exit(134)
    return right(instance)

@size_limit(sites=100)
def modest(instance):
    assert len(instance.sites) <= 100
    return right(instance)

def masked(instance):
    return mesbench.solve(instance.replace(sites=instance.sites[:64]))

def waits_for_its_twin(instance):
    open(f"started-{os.getpid()}", "w").close()
    while len([name for name in os.listdir() if name.startswith("started-")]) < 2:
        time.sleep(0.01)
    return right(instance)
'''
PROGRAM = """
import json, sys
data = json.load(open(sys.argv[1]))
print("working" * ("--loud" in sys.argv))
print(json.dumps({"placement": [], "objective": sum(bus["load"] for bus in data["grid"]["buses"])}, indent=1))
sys.exit("gave up" if "--fail" in sys.argv else 0)
"""


class Clock:
    """Stands still, and leaps past any time limit each time that a candidate says it hangs."""

    now = 0.0
    lock = threading.Lock()

    def perf_counter(self):
        with self.lock, suppress(FileNotFoundError):
            Path("hanging").unlink()
            self.now += 1000
        return self.now


@pytest.fixture
def verify(cli, monkeypatch):
    monkeypatch.setattr("mesbench.runtime.child.time", Clock())
    monkeypatch.setattr("mesbench.verify.run.driver.SHRINK_SECONDS", AMPLE_SECONDS)
    Path("models.py").write_text(MODELS)
    Path("all dark.py").write_text(PROGRAM)
    return lambda *words: cli("verify", *words, "--json")


def test_a_failure_is_saved_drawn_and_replayed(verify, cli, hosted_here):
    report = verify("models:unrated", "--only", "worked/rating", "--out", "my failures")
    [failure] = report.json["failures"]
    assert (report.code, report.json["passed"], failure["family"]) == (1, False, "worked")
    assert mesbench.solve(mesbench.load(failure["instance"])).objective == failure["expected"]["objective"] > 0
    assert ElementTree.parse(failure["drawing"]).getroot().tag.endswith("svg")
    replayed = cli(*split_words(failure["replay"])[1:])
    assert replayed.code == 1
    assert re.search("expected: .*\n  actual: ", replayed.out)
    assert verify("models.py:right", "--replay", failure["instance"]).json["passed"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("raises", r"KeyError: .* \(models.py, line"),
        ("exits", "SystemExit"),
        ("hangs", r"no answer within [\d.]+ s"),
        ("crashes", "SIGSEGV|access violation"),
        ("nan", "objective: should be a finite number"),
        ("nonsense", "returned 42"),
        ("reads_input", "EOFError"),
    ],
)
def test_misbehaviour_is_one_failure_and_the_run_goes_on(name, message, verify, tmp_path, request):
    if name in ("raises", "nan", "nonsense"):  # these leave their process as it was
        request.getfixturevalue("hosted_here")
    report = verify(f"models:{name}", "--only", "worked/[rz]*", "--timeout", 3, "--junit", "junit.xml")
    assert (report.code, report.json["counts"]) == (1, {"passed": 8, "failed": 1, "skipped": 0})
    assert re.search(message, report.json["failures"][0]["message"])
    suite = ElementTree.parse("junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), len(suite.findall("testcase/failure"))) == ("9", "1", 1)
    assert processes_in(tmp_path) == []


def test_only_takes_several_patterns(verify):
    listed = verify("--list", "--only", "worked/budget,worked/voll", "--only", "numerics/trickle").json["checks"]
    assert [check["name"] for check in listed] == ["worked/budget", "worked/voll", "numerics/trickle"]


def test_a_functions_chatter_is_a_warning_that_can_be_turned_off(verify):
    report = verify("models:chatters", "--only", "worked/rating*", "--strict")
    assert (report.code, ["hello" in warning for warning in report.json["warnings"]]) == (0, [True])
    assert verify("models:chatters", "--only", "worked/rating*", "--allow-chatter").json["warnings"] == []


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["models:slow_when_large"], "on 263 sites, no answer within 20 s"),
        (["models:hungry_when_large"], "on 263 sites, over the memory limit of 300 MB"),
        (["models:runs_out_of_memory"], "heap out of memory"),
        (["models:modest"], "past the declared limit of 100 sites"),
        (["models:right", "--max-size", "placements=1e2"], "past the declared limit of 100 placements"),
    ],
)
def test_the_verdict_says_what_was_too_large(words, reason, verify, cli, monkeypatch, request):
    if "--max-size" in words:
        request.getfixturevalue("hosted_here")
    monkeypatch.setattr("mesbench.verify.run.examiner.LARGE_CASE_BYTES", 300e6)
    ran = cli("verify", *words, "--only", "large/sites,large/generators")
    assert (ran.code, reason in ran.out, "large/sites: 2 untried, from 263 sites" in ran.out) == (0, True, True)
    verdict = ran.out.splitlines()[-1]
    assert [
        fact for fact in ("2 passed", "0 failed", "1 skipped", "67 sites", "untried: 2") if fact not in verdict
    ] == []


def test_a_large_failure_shows_its_threshold_and_its_shrinking(verify, hosted_here):
    ran = verify("models:masked", "--only", "large/budget,large/sites")
    first = ran.json["failures"][0]
    assert (ran.code, first["buses"], ran.json["tried"]["sites"]) == (1, 65, 14)
    assert first["threshold"] == {"dimension": "sites", "right": 64, "wrong": 65}
    assert "shrinking large/sites" in ran.err


def test_jobs_run_at_once_and_change_no_result(verify, tmp_path, request):
    def outcomes(*words):
        report = verify(*words, "--only", "worked/[rz]*,random/large,large/sites", "--quick").json
        return [(check["name"], check["outcome"], check["instances"]) for check in report["checks"]], report["tried"]

    at_once = outcomes("models:waits_for_its_twin", "--jobs", 2)
    assert processes_in(tmp_path) == []
    request.getfixturevalue("hosted_here")
    assert at_once == outcomes("models:right")


@posix_signals
def test_ctrl_c_ends_every_job(verify, tmp_path):
    words = ["verify", "models:hang", "--jobs", "2", "--timeout", "1e6"]
    with running([*MESBENCH, *words], stderr=subprocess.PIPE) as process:
        wait_until(Path("hanging").exists)
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=AMPLE_SECONDS)[1]
    assert (process.returncode, b"Traceback" in errors, processes_in(tmp_path)) == (130, False, [])


def test_importing_a_local_module_changes_no_instance(tmp_path):
    (tmp_path / "local.py").write_text(f"NUMBERS = {list(range(101, 900))}")
    script = """
from mesbench.verify.suite.families import checks
from mesbench.verify.trials import Plan
def drawn():
    return [trial.instance for check in checks(only="random/hypothesis") for trial in check.trials(Plan())]
before = drawn()
import local
print(drawn() == before)
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "True\n"
    assert not (tmp_path / ".hypothesis").exists()


def test_a_candidate_that_always_hangs_is_given_up(verify, monkeypatch):
    monkeypatch.setattr("mesbench.verify.run.driver.SHRINK_SECONDS", 0)  # each try would start a process
    report = verify("models:hang", "--only", "worked/no-*").json
    assert report["counts"]["failed"] == 3
    assert (report["checks"][3]["outcome"], "hung" in report["checks"][3]["message"]) == ("skipped", True)


def test_state_kept_between_calls_is_pointed_out(verify):
    assert "keeps state" in verify("models:caches", "--only", "worked/rating*").json["failures"][0]["message"]


@pytest.mark.parametrize("candidate", [["models:declared"], ["models:unrated", "--without", "ratings"]])
def test_a_partial_implementation(candidate, verify, hosted_here):
    report = verify(*candidate, "--only", "worked/[rz]*")
    assert (report.code, report.json["counts"]) == (0, {"passed": 3, "failed": 0, "skipped": 6})
    assert verify(*candidate, "--only", "worked/[rz]*", "--strict").code == 1


def test_random_instances_keep_to_what_is_declared(verify, hosted_here):
    [large, _] = verify("models:declared", "--only", "random/large").json["checks"]
    assert (large["outcome"], large["instances"]) == ("passed", 5)


def test_a_run_that_tried_nothing_does_not_pass(verify, hosted_here):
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


def test_a_module_that_does_not_load_is_a_failure(verify, hosted_here):
    Path("broken.py").write_text("import no_such_package")
    [failure] = verify("broken:solve").json["failures"]
    assert "No module named 'no_such_package'" in failure["message"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent:solve"], "no module 'absent'"),
        (["models:absent"], "has no function 'absent'"),
        (["models"], "is no candidate"),
        (["paper/cplexx"], "unknown solver 'cplexx'"),
        ([], "either a CANDIDATE or --command"),
        (["--command", "no-such-program {instance}"], "was not found"),
        (["--command", "cat"], "put {instance}"),
        (["exact/highs", "--suite", 99], "suite version 99"),
        (["exact/highs", "--only", "nothing"], "no check matches"),
        (["exact/highs", "--without", "gravity"], "unknown feature 'gravity'"),
        (["exact/highs", "--max-size", "weight=3"], "unknown size 'weight'"),
        (["exact/highs", "--max-size", "buses"], "as in buses=500"),
        (["exact/highs", "--quick", "--thorough"], "not allowed with"),
        (["exact/highs", "--out", "models.py/x"], "cannot be used as a folder"),
    ],
)
def test_bad_usage(words, message, verify, hosted_here):
    ran = verify(*words)
    assert (ran.code, message in ran.err) == (2, True)


def test_the_plugin_makes_each_check_a_test(pytester):
    pytester.makepyfile(models=MODELS)
    pytester.makepyfile(
        """
        import pytest

        pytest.importorskip("mesbench.problem.choices").DEFAULT_TIMEOUT = 1e6

        @pytest.mark.mesbench("models:unrated", only="worked/zero*")
        def test_wrong(mesbench_check):
            mesbench_check()

        @pytest.mark.mesbench("models:declared", only="worked/zero*", suite=1)
        def test_partial(mesbench_check):
            mesbench_check()

        @pytest.mark.mesbench("models:right", only="worked/rating")
        def test_forgetful(mesbench_check):
            pass

        @pytest.mark.mesbench("models:right", only="worked/rating")
        def test_skipping(mesbench_check):
            pytest.skip("not today")

        @pytest.mark.mesbench("models:chatters", only="worked/rating-of-zero,large/sites", max_size={"sites": 99})
        def test_modest(mesbench_check):
            mesbench_check()
        """
    )
    result = pytester.runpytest_subprocess("--assert=plain")
    result.assert_outcomes(passed=4, failed=1, skipped=3, errors=1)
    result.stdout.fnmatch_lines(
        ["*never called*", "*test_wrong?worked/zero-reactance?*", "*replay:*", "*printed chatter*"]
    )


def test_the_tutorial(verify, cli, hosted_here):
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8").partition("## An invalid cut")[0]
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
