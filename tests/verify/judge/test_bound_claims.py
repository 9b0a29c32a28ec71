"""An answer's `analysis`: wrong ones are caught, right ones pass, and what is not judged is named."""

import json
import math
import sys
from functools import partial
from itertools import islice
from pathlib import Path

import pytest
from hypothesis import assume, given

import mesbench
from mesbench.problem.answer import Analysis
from mesbench.problem.tolerance import DEFAULT, TOLERANCES
from mesbench.reference.oracle import Oracle
from mesbench.study.section_three import analyze
from mesbench.verify.cases import BLACK_START, sketch
from mesbench.verify.cases.bounds import CASES
from mesbench.verify.judge import true_bounds
from mesbench.verify.judge.answers import judge
from mesbench.verify.judge.bound_claims import AnalysisReview
from mesbench.verify.judge.dev_oracle import RealizationSpace
from mesbench.verify.judge.true_bounds import Effort, SectionThree, certified_ws
from mesbench.verify.run.verifier import Verifier
from mesbench.verify.strategies import instances
from mesbench.verify.suite.families import checks
from mesbench.verify.trials import Plan
from tests.support import AMPLE_SECONDS, close
from tests.test_docs import blocks
from tests.verify.analysts import MISTAKES, analysed, realizations
from tests.verify.in_process import InProcess

CASE = {case.name: case.instance for case in CASES}
DEARER = CASE["dearer-than-ws"]  # with branch 1, 2 or 3 out, the distance is 1.2, 1.3 or 1.5, and only 1 breaks (28b)


def judged(instance, **analysis):
    answer = mesbench.solve(instance).replace(analysis=analysis)
    return judge(instance, answer, Oracle(instance), effort=Effort(AMPLE_SECONDS))


def results(function):
    verifier = Verifier(InProcess(function), Plan())
    return verifier, map(verifier.run, checks(only="analysis"))


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_wrong_analysis_is_caught_and_named(mistake):
    _, found = results(partial(analysed, fault=mistake))
    assert any(MISTAKES[mistake] in result.message for result in found if result.failure)


@pytest.mark.parametrize("mistake", ["28b_dropped", "28c_dropped", "dev_without_units"])
def test_dev_alone_gives_a_mistake_away(mistake):
    assert any(result.failure for result in results(partial(analysed, fault=mistake, keys=["dev"]))[1])


@pytest.mark.parametrize("keys", [None, ["ws", "dev", "dev_status"]])
def test_a_right_analysis_passes_with_nothing_unchecked(keys):
    found = results(partial(analysed, keys=keys))[1]
    assert {(result.outcome, result.analyses, *result.unchecked) for result in found} == {("passed", 1)}


def test_a_wrong_analysis_is_shrunk():
    verifier, found = results(partial(analysed, fault="ws_is_z"))
    smallest = verifier.reduce(next(result for result in found if result.failure), math.inf).smallest
    assert (len(smallest.instance.grid.buses), len(smallest.instance.scenarios)) <= (3, 2)
    assert "but (26) is" in smallest.message


@pytest.mark.parametrize(
    ("analysis", "verdict"),
    [
        ({"dev_realization": {"branches": [1]}, "dev": 4, "dev_distance": 1.2, "dev_bound": 1.2}, "correct"),
        ({"dev_realization": {"branches": 2, "probability": 1}, "dev": 6}, "correct"),
        ({"dev_realization": {"branches": [2]}, "dev": 4}, "wrong"),
        ({"dev_realization": {"branches": [1, 2]}}, "wrong"),
        ({"dev_realization": {"branches": [1, 2]}, "dev_status": "feasible", "dev_bound": 1.2}, "suboptimal"),
        ({"dev_realization": {"branches": [1, 2]}, "dev_status": "feasible", "dev_bound": 1.3}, "wrong"),
        ({"dev_realization": {"branches": [9]}}, "wrong"),
        ({"dev": 4}, "correct"),
        ({"dev": 6, "ws": 24, "ev": 24}, "correct"),
        ({"dev": 5}, "wrong"),
        ({"dev": 25, "dev_status": "feasible"}, "wrong"),
        ({"dev_distance": 1.4}, "wrong"),
        ({"dev_distance": 1.1, "dev_status": "feasible"}, "wrong"),
        ({"dev": 4, "dev_distance": -3, "dev_status": "feasible"}, "wrong"),
        ({"dev_bound": 1.21}, "wrong"),
        ({"ws": 24.001}, "wrong"),
        ({"ev": 24.001}, "wrong"),
        ({"dev_status": "infeasible"}, "wrong"),
        ({"notes": ["no DEV realization exists: …"]}, "wrong"),
    ],
    ids=str,
)
def test_verdicts_by_hand(analysis, verdict):
    result = judged(CASE["tied-realizations"], **analysis)
    assert (result.verdict, result.unchecked if verdict == "correct" else []) == (verdict, [])


def test_the_manuals_example():
    [instance], [answer] = (map(json.loads, blocks(page, "json")) for page in ("formats.md", "check.md"))
    result = judged(mesbench.Instance.from_dict(instance), **answer["analysis"])
    assert (result.verdict, len(result.checked)) == ("correct", 3)


def test_where_none_exists_there_is_no_dev():
    assert judged(CASE["hindsight"], dev_status="infeasible").checked == ["no realization meets (28b) and (28c)"]
    assert judged(CASE["hindsight"], dev=0).verdict == "wrong"


@pytest.mark.parametrize(
    ("analysis", "named"),
    [({"dev": None}, "no value"), ({"eev": 1}, "eev"), ({"dev": 1, "dev_status": "feasible"}, "give dev_realization")],
)
def test_what_is_not_judged_is_named(analysis, named):
    result = judged(DEARER, **analysis)
    assert (result.verdict, [named in text for text in result.unchecked]) == ("correct", [True])


@pytest.mark.parametrize("extension", [{"site_costs": [{"bus": 2, "cost": 2}]}, {"risk": {"alpha": 1, "weight": 1}}])
def test_beyond_the_papers_model_an_analysis_is_not_judged(extension):
    result = judged(DEARER.replace(**extension), ws=0)
    assert (result.verdict, result.checked, len(result.unchecked)) == ("correct", [], 1)
    with pytest.raises(mesbench.InputError, match="paper's model"):
        analyze(DEARER.replace(**extension))


@pytest.mark.parametrize("branch", [1, 2])
def test_a_realization_on_the_edge_of_28b_is_neither_required_nor_refused(branch):
    # The first feeder costs its load L, and WS = 0.4 L + 0.25 · 12: they are equal at L = 5.
    data = DEARER.to_dict()
    data["grid"]["buses"][0]["load"] = 5 + 1e-7
    data["grid"]["buses"][2]["load"] = 62
    assert judged(mesbench.Instance.from_dict(data), dev_realization={"branches": [branch]}).verdict == "correct"


def test_past_the_listing_only_a_checked_realization_refutes(monkeypatch):
    listing = RealizationSpace.nearest_first
    monkeypatch.setattr(
        RealizationSpace, "nearest_first", lambda space, most: (next(listing(space, most)) for _ in iter(int, 1))
    )
    monkeypatch.setattr(true_bounds, "_WORK", 0)
    nearest, farther = ({"dev_realization": {"branches": [branch]}} for branch in (2, 3))
    assert "not the nearest" in judged(DEARER, **farther).summary()
    assert judged(DEARER, dev_status="infeasible").verdict == "wrong"
    result = judged(DEARER, **nearest)
    assert (result.verdict, ["our own search agrees" in text for text in result.unchecked]) == ("correct", [True])

    monkeypatch.setattr(SectionThree, "search", lambda *_: None)
    assert "no valid realization is nearer than 1." in judged(DEARER, dev_distance=1).summary()
    for claim in (farther, {"dev_status": "infeasible"}, {"dev": 1}, {"dev_distance": 1.3}):
        result = judged(DEARER, **claim)
        assert (result.verdict, len(result.unchecked)) == ("correct", 1)


@given(instances(max_buses=4))
def test_the_listing_agrees_with_brute_force(instance):
    space = RealizationSpace(instance, 1e-9)
    assume(len(space.mu) - len(space.always) <= 8)
    listed = [(distance, out) for distance, out in space.nearest_first(math.inf) if out is not None]
    expected = realizations(instance)
    assert [distance for distance, _ in listed] == close([distance for distance, _ in expected])
    assert {out for _, out in listed} == {frozenset(out) for _, out in expected}
    true = SectionThree(instance, DEFAULT)
    kept = {out for _, out in space.nearest_first(true.cost_limit)}
    assert all(true.dev(out) > true.ws for out in islice((out for _, out in listed if out not in kept), 10))


@pytest.mark.slow
@given(instances(max_buses=5))
def test_our_own_analysis_is_right(instance):
    assert judged(instance, **analyze(instance, time_limit=None)).findings == []


@given(instances(max_buses=5))
def test_the_certified_ws_is_the_oracles(instance):
    assert certified_ws(instance) == close(Oracle(instance).wait_and_see())


def test_the_certified_ws_is_the_recorded_one():
    instance = mesbench.load("rts73-e5-s15")
    assert certified_ws(instance) == close(SectionThree(instance, DEFAULT).ws)


def test_an_answer_without_analysis_is_written_as_before():
    assert mesbench.Answer(placement=(1,), objective=2).to_dict().keys() == {
        "placement",
        "objective",
        "bound",
        "status",
    }


def test_check_takes_the_output_of_analyze(cli, sample_path):
    found = cli("analyze", sample_path, "--time-limit", AMPLE_SECONDS, "--json").json

    def checked(answer):
        Path("a.json").write_text(json.dumps(answer))
        return cli("check", sample_path, "a.json")

    answer = {"placement": found["placement"], "objective": found["z"]}
    ran = checked(answer | {"analysis": found})
    assert (ran.code, "checked: no valid realization is nearer\n" in ran.out) == (0, True)
    assert "not checked: the keys z, " in ran.out
    ran = checked(answer | {"analysis": found | {"ws": 1}})
    assert (ran.code, "analysis.ws: ws is given as 1," in ran.out) == (1, True)
    assert "under the key 'analysis'" in checked(found).err


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        ([1], "analysis: should be an object"),
        ({"ws": "12"}, "analysis.ws: should be a valid number"),
        ({"ev": math.nan}, "analysis.ev: should be a finite number"),
        ({"WS": 1}, "did you mean 'ws'"),
        ({"dev_realisation": {}}, "did you mean 'dev_realization'"),
        ({"dev_realization": [1, 2]}, "analysis.dev_realization: should be an object"),
        ({"dev_realization": {"branch": [1]}}, "did you mean 'branches'"),
        ({"dev_realization": {"buses": [1, 1]}}, "buses[1]: duplicate id 1"),
        ({"dev_status": "done"}, "analysis.dev_status: should be 'optimal', 'feasible' or 'infeasible'"),
        ({"dev_status": "infeasible", "dev": 0}, "there can be no dev"),
    ],
    ids=str,
)
def test_a_malformed_analysis_is_refused(analysis, message, cli, sample_path):
    Path("a.json").write_text(json.dumps({"placement": [], "objective": 1, "analysis": analysis}))
    ran = cli("check", sample_path, "a.json")
    assert (ran.code, message in ran.err) == (2, True), ran.err


CANDIDATE = """
import json, sys, types
import numpy as np

def solve(instance):
    analysis = types.SimpleNamespace(ws=np.float64(24), dev_realization={"branches": np.array([2])})
    return {"placement": [], "objective": 24, "analysis": analysis}

if __name__ == "__main__":
    print(json.dumps({"placement": [], "objective": 24, "analysis": {"ws": 24, "eev": 3}}))
"""


def test_an_analysis_passes_through_functions_and_programs(cli):
    Path("mine.py").write_text(CANDIDATE)
    ran = cli("verify", "mine:solve", "--only", "analysis/tied*")
    assert (ran.code, "analysis judged on 1 instance" in ran.out) == (0, True), ran.out
    ran = cli("verify", "--command", f"'{sys.executable}' mine.py {{instance}}", "--only", "analysis/tied*", "--json")
    assert (ran.code, ran.json["warnings"]) == (0, ["not checked in analysis/tied-realizations: the keys eev"])


@pytest.mark.parametrize("tolerance", TOLERANCES.values(), ids=TOLERANCES)
def test_probabilities_just_short_of_one_do_not_rule_out_the_only_realization(tolerance):
    # Every scenario sheds 30 − 20, so WS is 9.999993 only because the probabilities are rounded.
    instance = sketch({1: 30}, [(1, 20, BLACK_START)], [], [{"probability": 0.3333331}] * 3)
    found = analyze(instance, time_limit=None)
    assert (found["ws"], found["dev"], found["notes"]) == (close(9.999993), 10, [])
    for claim in (found, {"dev": 10}):
        review = AnalysisReview(instance, Analysis.from_dict(claim), found["z"], tolerance, Effort(AMPLE_SECONDS))
        assert not review.faults
