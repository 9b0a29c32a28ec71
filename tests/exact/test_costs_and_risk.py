"""Site costs and risk, in every method, against hand calculations and brute force."""

import json
import re
from contextlib import suppress
from itertools import count, product
from random import Random

import highspy
import numpy as np
import pytest

import mesbench
from mesbench.exact.coverage import choosing
from mesbench.exact.coverage.choosing import best_choice, best_so_far
from mesbench.exact.decomposition import dear_sites, decompose, knapsack, probabilities
from mesbench.exact.pricing import objective
from mesbench.library.known import certified
from mesbench.problem.errors import OutOfTime
from mesbench.reference.oracle import Oracle
from mesbench.verify.cases import sketch
from mesbench.verify.suite.generators import partition_instance, random_instance, with_risk, with_site_costs
from tests.support import SOLVERS, close


def spokes(loads, chances, budget, **optional):
    """Bus 0 starts itself and feeds the others. Scenario k cuts off bus k, which a unit there would serve whole."""
    buses = range(1, len(loads) + 1)
    grid = {
        "buses": [{"id": 0}, *({"id": bus, "load": load} for bus, load in zip(buses, loads, strict=True))],
        "branches": [{"id": bus, "from": 0, "to": bus, "reactance": 0.01} for bus in buses],
        "generators": [{"id": bus, "bus": bus, "capacity": 500, "black_start": bus == 0} for bus in (0, *buses)],
    }
    scenarios = [{"probability": chance, "branches": [bus]} for bus, chance in zip(buses, chances, strict=True)]
    return mesbench.Instance.of(grid, scenarios, budget, **optional)


# The mean prefers bus 1 (0.9 · 10 against 0.1 · 50), which leaves 50 in the worst tenth.
RARE_AND_LARGE = spokes([10, 50], [0.9, 0.1], 1, risk={"alpha": 0.8, "weight": 0.5})
# Bus 1 is the best for its cost, but shuts out the other two, which together save 16 against its 11.
KNAPSACK = spokes([33, 24, 24], [1 / 3] * 3, 6, site_costs=[{"bus": k, "cost": 4 if k == 1 else 3} for k in (1, 2, 3)])
BY_HAND = [(RARE_AND_LARGE, (2,), 0.5 * 9 + 0.5 * 10), (KNAPSACK, (2, 3), 11)]


def drawn(seed):
    random = Random(seed)
    if seed % 4:
        instance = random_instance(random, 3, 6, 5)
    else:
        instance = partition_instance(random, random.randint(4, 6), random.randint(2, 4), random.randint(1, 3))
    if seed % 3:
        instance = with_site_costs(random, instance)
    if seed % 3 != 1 or not instance.site_costs:
        instance = with_risk(random, instance)
    return instance


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", ["exact", "compact", "paper"])
@pytest.mark.parametrize(("instance", "placement", "optimum"), BY_HAND)
def test_by_hand(instance, placement, optimum, method, solver):
    answer = mesbench.solve(instance, method, solver)
    assert (answer.placement, answer.objective, answer.status) == (placement, close(optimum), "optimal")


def test_evaluate_and_place_by_hand():
    # With a unit at bus 1 the mean is 5, and the worst fifth is half 50 and half 0. With none: 14, and 30.
    assert mesbench.evaluate(RARE_AND_LARGE, [1]) == close(0.5 * 5 + 0.5 * 25)
    assert mesbench.place(RARE_AND_LARGE).saving == close(0.5 * 14 + 0.5 * 30 - 9.5)
    with pytest.raises(mesbench.InputError, match="budget"):
        mesbench.evaluate(KNAPSACK, [1, 2])


def assert_equal_to_brute_force(instance, methods, solvers):
    oracle = Oracle(instance)
    for method, solver in product(methods, solvers):
        answer = mesbench.solve(instance, method, solver)
        assert (answer.placement, answer.objective) == (oracle.placement, close(oracle.optimum)), (method, solver)
    proved = certified(instance)
    assert proved.lower_bound == close(oracle.optimum)
    assert proved.lower_bound <= oracle.optimum * (1 + 1e-12)
    return oracle


@pytest.mark.parametrize("seed", [*range(12), *(pytest.param(k, marks=pytest.mark.slow) for k in range(12, 500))])
def test_a_tail_equals_brute_force(seed):
    assert_equal_to_brute_force(with_risk(Random(seed), drawn(seed)), ["exact"], ["highs"])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("alpha", [0.8, 1])
def test_scenarios_get_rows_as_they_are_found_to_matter(alpha, solver, monkeypatch):
    monkeypatch.setattr(choosing, "_SPARE_ROWS", 0)
    instance = partition_instance(Random(2), 9, 20, 3).replace(risk={"alpha": alpha, "weight": 1})
    assert_equal_to_brute_force(instance, ["exact"], [solver])


def test_rounds_that_are_cut_short_keep_a_true_bound(monkeypatch):
    def once(*given):
        if next(calls):
            raise OutOfTime
        return choosing.maximise_with_highs(*given)

    monkeypatch.setattr(choosing, "_SPARE_ROWS", 0)
    proved = []
    for seed in range(5):
        instance = partition_instance(Random(seed), 9, 20, 2).replace(risk={"alpha": 1, "weight": 1})
        problem = decompose(instance).first_stage(instance)
        calls = count()
        oracle = Oracle(instance)
        choice = best_choice(problem, once)
        assert problem.saving(choice.placement) <= oracle.cost(()) - oracle.optimum <= choice.most_saving + 1e-9
        proved.append(choice.proved)
    assert not all(proved)


@pytest.mark.parametrize("seed", range(24))
def test_exact_equals_brute_force(seed):
    instance = drawn(seed)
    oracle = assert_equal_to_brute_force(instance, ["exact"] if seed % 4 else ["exact", "compact"], ["highs"])
    parts = decompose(instance)
    placed = mesbench.place(instance)
    assert (placed.placement, placed.saving) == (oracle.placement, close(oracle.cost(()) - oracle.optimum))
    known = parts.wait_and_see(instance.budget, dear_sites(instance))
    assert objective(known, probabilities(instance), instance.aversion) == close(oracle.wait_and_see())
    quick = best_so_far(parts.first_stage(instance))
    assert instance.placement_fault(quick.placement) is None
    assert quick.most_saving >= placed.saving - 1e-9


@pytest.mark.slow
@pytest.mark.needs("gurobipy")
@pytest.mark.parametrize("first", range(0, 500, 50))
def test_all_methods_equal_brute_force_on_500_instances(first):
    """A draw too large for pip's Gurobi licence is tried on HiGHS alone, and does not count."""
    compared = 0
    for instance in map(drawn, [*range(first, first + 50), *range(500 + first, 505 + first)]):
        assert instance.format == "mesbench-instance/2"
        assert_equal_to_brute_force(instance, ["exact", "compact", "paper"], ["highs"])
        with suppress(mesbench.SolverUnavailable):
            assert_equal_to_brute_force(instance, ["exact", "compact", "paper"], ["gurobi"])
            compared += 1
        if compared == 50:
            break
    assert compared == 50


@pytest.mark.parametrize("risk", [(0.8, 1), (1, 1), (0.5, 0.6)])
def test_a_tree_that_branches(risk):
    instance = partition_instance(Random(1), 12, 20, 3).replace(risk={"alpha": risk[0], "weight": risk[1]})
    assert_equal_to_brute_force(instance, ["exact"], ["highs"])
    assert certified(instance).leaves > 1


@pytest.mark.parametrize("risk", [None, {"alpha": 0.3, "weight": 0.5}])
@pytest.mark.parametrize("solver", SOLVERS)
def test_one_dollar_over_a_budget_of_billions_is_over(solver, risk):
    costs = [{"bus": 1, "cost": 10**9}, {"bus": 2, "cost": 10**9}, {"bus": 3, "cost": 10**9 - 1}]
    instance = spokes([30, 27, 3], [1 / 3] * 3, 2 * 10**9 - 1, site_costs=costs, risk=risk)
    assert assert_equal_to_brute_force(instance, ["exact", "compact"], [solver]).placement == (1, 3)


def test_the_knapsack_against_every_subset():
    random = Random(0)
    for _ in range(50):
        values, costs = (np.array([random.randint(1, 9) for _ in range(6)]) for _ in range(2))
        budget = random.randint(0, 30)
        subsets = np.array(list(product([0, 1], repeat=6)))
        assert knapsack(values, costs, budget) == (subsets @ values)[subsets @ costs <= budget].max()


@pytest.fixture
def saved(tmp_path):
    def save(data, name="x.json"):
        (tmp_path / name).write_text(json.dumps(data if isinstance(data, dict) else data.to_dict()))
        return name

    return save


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("method", ["exact", "compact", "paper"])
@pytest.mark.parametrize(("instance", "placement", "optimum"), BY_HAND)
def test_an_export_has_the_same_optimum(instance, placement, optimum, method, suffix, cli, saved):
    assert cli("export", saved(instance), "--method", method, "-o", f"model.{suffix}").code == 0
    highs = highspy.Highs()
    highs.readModel(f"model.{suffix}")
    highs.run()
    highs.writeSolution("model.sol", 0)
    ran = cli("check", "x.json", "model.sol", "--json")
    assert (ran.code, ran.json["placement"], ran.json["objective"]) == (0, list(placement), close(optimum))


@pytest.mark.needs("pyscipopt")
def test_smps_takes_costs_and_refuses_risk(cli, saved):
    import pyscipopt

    assert cli("export", saved(KNAPSACK), "-o", "model.smps").code == 0
    model = pyscipopt.Model()
    model.readProblem("model.smps")
    model.optimize()
    assert model.getObjVal() == close(11)
    ran = cli("export", saved(RARE_AND_LARGE), "-o", "model.smps")
    assert (ran.code, "risk" in ran.err) == (2, True)


def test_solve_reports_the_mean_the_tail_and_the_worst_case(cli, saved):
    name = saved(RARE_AND_LARGE.replace(risk=None))
    data = cli("solve", name, "--risk-alpha", 0.8, "--risk-weight", 0, "--json").json
    assert [data[key] for key in ("placement", "objective", "mean", "tail", "worst")] == [[1], 5, 5, close(25), 50]
    assert re.search(r"CVaR.* 10\.0000", cli("solve", name, "--risk-alpha", 0.8).out)
    assert cli("solve", saved(RARE_AND_LARGE), "--risk-weight", 0.1, "--json").json["objective"] == close(4.5 + 2.5)
    assert cli("solve", saved(KNAPSACK), "--json").json["spent"] == 6
    ran = cli("solve", saved(KNAPSACK), "--risk-weight", 0.5)
    assert (ran.code, "--risk-alpha" in ran.err) == (2, True)


@pytest.mark.parametrize(("instance", "placement", "optimum"), BY_HAND)
def test_check_judges_by_the_extended_problem(instance, placement, optimum, cli, saved):
    name = saved(instance)
    assert cli("solve", name, "--dispatch", "-o", "answer.json").code == 0
    assert cli("check", name, "answer.json").code == 0
    plain = mesbench.solve(instance.replace(risk=None, site_costs=()))
    assert cli("check", name, saved(plain, "plain.json"), "--json").json["verdict"] == "wrong"


def test_a_tail_of_tiny_weight_beside_a_dear_site_is_solved():
    """HiGHS's dual simplex gives up on an LP of the tie-break."""
    small = 5.481461953200678
    large = 13.270557464978884
    machines = [(0, 999, True), (1, small), (2, large)]
    cuts = [{"probability": 0.6, "branches": [2]}, {"probability": 0.4, "branches": [1]}]
    plain = sketch({0: 0, 1: small, 2: 2 * large}, machines, [(0, 1), (0, 2)], cuts, 200_000_003, {2: 1e4})
    costs = [{"bus": 1, "cost": 200_000_002}, {"bus": 2, "cost": 600_000_001}]
    answer = mesbench.solve(plain.replace(site_costs=costs, risk={"alpha": 0.5, "weight": 1e-7}))
    assert (answer.placement, answer.objective) == ((1,), close(2e4 * large * (0.6 + 0.4e-7)))
