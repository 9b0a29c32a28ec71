"""A failure says the decisive thing first, which limit binds, and whether the base explains it."""

import io
import math
import sys
from types import SimpleNamespace

import pytest

import mesbench
from mesbench.candidates.candidate import Call
from mesbench.cli.console import progress
from mesbench.problem.tolerance import DEFAULT
from mesbench.reference.oracle import Oracle
from mesbench.verify.cases import BLACK_START, sketch
from mesbench.verify.judge.answers import judge
from mesbench.verify.run.causes import base_hint, binding_limits
from mesbench.verify.run.examiner import examine
from mesbench.verify.run.results import Failure, Report, smallest_by_family
from mesbench.verify.run.verifier import Verifier
from mesbench.verify.trials import Check, Plan, Trial
from tests.support import AMPLE_SECONDS
from tests.verify.formulation import bent
from tests.verify.formulation.test_faults import PAIR, Builder
from tests.verify.in_process import InProcess

LONE = sketch({1: 9, 2: 1}, [(1, 9), (2, 1)], budget=1)  # its placements cost 10, 1 and 9


def line(*ratings, **grid):
    """30 MW at the end of a line, whose branches each have a reactance of 0.5."""
    branches = [(bus, bus + 1, 0.5, rating) for bus, rating in enumerate(ratings, 1)]
    loads = dict.fromkeys(range(1, len(ratings) + 1), 0) | {len(ratings) + 1: 30}
    return sketch(loads, [(1, 500, BLACK_START)], branches, **grid)


def check_of(*instances, **more):
    return Check("family/case", "", lambda *_: map(Trial, instances), **more)


@pytest.mark.parametrize(
    ("answer", "first"),
    [
        ({"placement": [1], "objective": 5, "bound": 5}, "objective"),
        ({"placement": [2], "objective": 9, "bound": 9}, "optimality"),
        ({"placement": [1, 2], "objective": 9, "bound": 9}, "placement"),
        ({"placement": [2], "objective": 9, "bound": 9, "status": "feasible"}, "bound"),
        ({"placement": [2], "objective": 9, "status": "feasible", "analysis": {"ws": 7}}, "analysis.ws"),
    ],
)
def test_the_first_finding_settles_the_verdict(answer, first):
    judgement = judge(LONE, mesbench.Answer.from_dict(answer), Oracle(LONE))
    assert (judgement.verdict, judgement.findings[0].rule, len(judgement.findings)) == ("wrong", first, 2)


def test_a_false_claim_leads_and_does_not_shrink_into_a_poor_choice():
    def solve(instance):
        """It never places a unit, and from three buses on it also lies."""
        cost = Oracle(instance).cost([])
        return {"placement": [], "objective": cost / 2 if instance.grid.buses[2:] else cost, "status": "feasible"}

    larger = sketch({1: 9, 2: 1, 3: 4, 4: 4}, [(1, 9), (2, 1)], budget=1)
    verifier = Verifier(InProcess(solve), Plan())
    poor, false = results = [verifier.run(check_of(instance)) for instance in (LONE, larger)]
    assert (Report("", results).failures, smallest_by_family(results)) == ([false, poor], [false])
    assert len(verifier.reduce(false, math.inf).smallest.instance.grid.buses) == 3


@pytest.mark.parametrize(("suite", "is_decisive"), [(3, False), (4, True)])
def test_a_model_that_cuts_off_a_needless_placement_is_tried_further(suite, is_decisive):
    never_apart = sketch({1: 5, 2: 5}, [(1, 40), (2, 40)], [(1, 2)], budget=2)
    caller = Builder(bent.never_both)
    caller.candidate = InProcess.candidate
    caller.time_limit = AMPLE_SECONDS
    result = Verifier(caller, Plan(suite=suite)).run(check_of(never_apart, PAIR, is_of_model=True))
    assert (result.outcome, "--keeps-an-optimum" not in result.message) == ("failed", is_decisive)


@pytest.mark.parametrize(
    ("instance", "limit", "cost"),
    [
        (line(20, 25), "the rating of branch 1,", 5),
        (line(40, angle_limit=0.05), "the angle limit", 0),  # 100 · 0.1 / 0.5 = 20 MW
        (line(20, 20), "the ratings of branches [1, 2]", 0),
        (line(20, angle_limit=0.05), "ratings and the angle limit", 0),
        (line(40), None, None),
    ],
)
def test_the_limit_that_binds_is_named(instance, limit, cost):
    failure = Failure(instance, Call("answered", mesbench.Answer(placement=(), objective=99)), "", 0, ())
    found = [(text.startswith(limit), float(text.split()[-1])) for text in binding_limits(failure)]
    assert found == ([(True, cost)] if limit else [])


@pytest.mark.parametrize(
    ("base", "objectives", "hint"),
    [(100, [29.8, 29.6], "left out"), (10, [10, 0], "taken to be 100"), (100, [29.8, 7], None), (100, [], None)],
)
def test_the_base_is_blamed_only_if_it_explains_every_failure(base, objectives, hint):
    """Angles of ±0.05 and ±0.1 carry 0.2 and 0.4 MW for each MVA of the base."""
    failures = []
    for limit, objective in zip((0.05, 0.1), objectives, strict=False):
        caller = InProcess(lambda _, objective=objective: {"placement": [], "objective": objective})
        failures.append(examine(caller, Trial(line(None, angle_limit=limit, base_mva=base)), DEFAULT).failure)
    found = base_hint(failures, DEFAULT, AMPLE_SECONDS)
    assert hint in found if hint else found is None


def test_both_reach_the_report(cli, hosted_here, tmp_path):
    (tmp_path / "fixed.py").write_text(
        "from mesbench.reference import plain\n"
        "def solve(instance): return plain.solve(instance.replace(grid=instance.grid.replace(base_mva=100)))"
    )
    ran = cli("verify", "fixed:solve", "--only", "worked/base-mva", "--timeout", AMPLE_SECONDS, "--json")
    [failure] = ran.json["failures"]
    assert ("base_mva" in failure["diagnosis"][0], "angle limit" in failure["binding"][0]) == (True, True)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_bar_is_drawn_only_on_a_terminal(is_terminal, monkeypatch):
    log = io.StringIO()
    log.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", log)
    clock = SimpleNamespace(now=0.0, time=lambda: clock.now)
    monkeypatch.setattr("tqdm.std.time", clock.time)
    monkeypatch.setattr("mesbench.cli.late_bar.time", clock)
    with progress("checks") as update:
        clock.now += 60
        update(1, 2)
    assert bool(log.getvalue()) == is_terminal
