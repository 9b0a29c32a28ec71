import sys
from unittest.mock import Mock

import pytest

import mesbench
from mesbench.bench.baselines import benders, greedy
from mesbench.candidates.candidate import Candidate
from mesbench.candidates.isolation import Isolated
from mesbench.formulations.export import write_smps
from mesbench.problem.errors import OutOfTime
from mesbench.reference.oracle import Oracle
from mesbench.verify.cases import BLACK_START, coverage, sketch
from mesbench.verify.judge.answers import judge
from mesbench.verify.suite.families import greedy_placement
from tests.support import AMPLE_SECONDS, close, processes_in

TRAP = next(case for case in coverage.CASES if case.name == "greedy")
NO_UNIT_MATTERS = sketch({1: 0, 2: 30}, [(1, 20, BLACK_START)], [(1, 2)], budget=1)
TINY_SAVING = sketch({1: 0.001, 2: 200_000}, [(1, 1), (2, 200_000)], budget=2)
MPI = [pytest.mark.needs("mpisppy"), pytest.mark.needs("mpi4py")]
MPI += [pytest.mark.skipif(sys.platform == "win32", reason="pip has no MPICH for Windows")]


def test_greedy_is_the_plain_rule_and_claims_no_optimum():
    answer, oracle = greedy.solve(TRAP.instance), Oracle(TRAP.instance)
    assert answer.objective == close(oracle.cost(greedy_placement(oracle)))
    assert judge(TRAP.instance, answer, oracle).verdict == "suboptimal"


@pytest.mark.parametrize(
    "instance",
    [
        TRAP.instance,
        NO_UNIT_MATTERS,
        TINY_SAVING,
        TRAP.instance.replace(sites=[]),
        TRAP.instance.replace(risk={"alpha": 0.5, "weight": 0.7}),
        TRAP.instance.replace(risk={"alpha": 1, "weight": 1}),
        TINY_SAVING.replace(site_costs=[{"bus": 1, "cost": 1}, {"bus": 2, "cost": 10**9}], budget=10**9),
    ],
)
def test_benders_proves_the_oracles_optimum(instance):
    answer = mesbench.Answer.from_dict(benders.solve(instance))
    assert (judge(instance, answer, Oracle(instance)).verdict, answer.status) == ("correct", "optimal")
    assert answer.bound == close(answer.objective)


def test_benders_is_honest_wherever_its_time_runs_out(monkeypatch):
    instance = TRAP.instance
    oracle = Oracle(instance)
    reported = []
    monkeypatch.setattr(benders, "report_incumbent", lambda *found: reported.append(found))
    answers = []
    while not answers or answers[-1]["status"] == "time_limit":
        looks_at_the_clock = Mock(side_effect=[AMPLE_SECONDS] * len(answers) + [OutOfTime])
        monkeypatch.setattr(benders.Deadline, "remaining", looks_at_the_clock)
        answers.append(benders.solve(instance))
    assert (answers[0]["objective"], answers[-1]["objective"]) == (None, close(oracle.optimum))
    stated = [(each["placement"], each["objective"], each["bound"]) for each in answers if each["objective"]]
    assert len(stated) > 1
    assert reported
    for placement, objective, bound in stated + reported:
        assert objective == close(oracle.cost(placement))
        assert bound <= oracle.optimum * (1 + 1e-9)


@pytest.mark.parametrize(
    ("name", "exact", "processes"),
    [
        pytest.param("scip-benders", True, 0, marks=pytest.mark.needs("pyscipopt")),
        pytest.param("l-shaped", True, 2, marks=MPI),
        pytest.param("progressive-hedging", False, 2, marks=MPI),
    ],
)
def test_a_decomposition(name, exact, processes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Isolated(Candidate.named(name), AMPLE_SECONDS) as process:
        calls = [process.call(instance) for instance in (TRAP.instance, NO_UNIT_MATTERS)]
        beside_a_huge_one = process.call(TINY_SAVING).answer if name == "l-shaped" else None
        averse = process.call(TRAP.instance.replace(risk={"alpha": 0.5, "weight": 1}))
        ranks = [
            each for each in processes_in(tmp_path) if each.cmdline()[3:4] == ["mesbench.bench.baselines.mpi_methods"]
        ]
    assert (len(ranks), processes_in(tmp_path), averse.ending) == (processes, [], "unavailable")
    assert calls[0].incumbents
    assert calls[1].answer.objective == close(10)
    verdict = judge(TRAP.instance, calls[0].answer, Oracle(TRAP.instance)).verdict
    assert calls[0].answer.claims_optimal == exact
    assert verdict == "correct" or (verdict == "suboptimal" and not exact)
    if name == "l-shaped":  # its cuts must keep the tiny saving
        assert (sorted(beside_a_huge_one.placement), beside_a_huge_one.bound) == ([1, 2], close(0))


@pytest.mark.slow
@pytest.mark.needs("pyscipopt")
def test_the_scenario_that_stops_scips_benders_is_exported_rightly(tmp_path):
    from pyscipopt import Model

    whole = mesbench.load("rts73-e8-s80")
    instance, model = whole.replace(scenarios=[whole.scenarios[61].replace(probability=1.0)]), Model()
    model.hideOutput()
    model.readProblem(str(write_smps(instance, "compact", tmp_path / "m.smps")[0]))
    model.optimize()
    assert model.getObjVal() == close(mesbench.solve(instance).objective)
