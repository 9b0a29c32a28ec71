"""With cranking power, `build` never promises more than the units can start."""

import math
from itertools import product
from pathlib import Path
from random import Random

import networkx as nx
import pytest

import mesbench

UNIT_SIZE = 5


def write_case(loads, generators, branches):
    """Generators are a bus, a capacity and a cranking power. Nothing is rated, so a lit island sheds its shortage."""
    tables = {
        "bus": [f"{bus} 1 {load} 0 0 0 1 1 0 138 1 1.1 0.9" for bus, load in loads.items()],
        "gen": [f"{bus} 0 0 0 0 1 100 1 {capacity} 0" for bus, capacity, _ in generators],
        "branch": [f"{one} {other} 0 0.01 0 0 0 0 0 0 1 -360 360" for one, other in branches],
    }
    body = "".join(f"mpc.{name} = [{';'.join(rows)}];\n" for name, rows in tables.items())
    Path("case.m").write_text(f"function mpc = case\nmpc.baseMVA = 100;\n{body}")
    rows = "".join(f"{row},{power}\n" for row, (_, _, power) in enumerate(generators, 1))
    Path("power.csv").write_text(f"generator,cranking_power\n{rows}")


def write_outages(*scenarios):
    rows = (f"{name},{row}\n" for name, out in enumerate(scenarios) for row in out or ["none,"])
    Path("out.csv").write_text("scenario,element,id\n" + "".join(rows))


@pytest.fixture
def build(cli):
    usual = f"build case.m --black-start 1 --cranking power.csv --unit-size {UNIT_SIZE} -o i.json"
    return lambda words: cli(*usual.split(), *words.split())


def true_shed(loads, generators, branches, scenarios, units):
    """The mean, with this many units at each bus. Bus 1 starts itself, and a negative load starts nothing."""
    total = 0
    for scenario in scenarios:
        graph = nx.Graph(ends for row, ends in enumerate(branches, 1) if row not in scenario.branches)
        graph.add_nodes_from(loads)
        graph.remove_nodes_from(scenario.buses)
        working = [item for row, item in enumerate(generators, 1) if row not in scenario.generators]
        shed = sum(max(0, loads[bus]) for bus in scenario.buses)
        for island in nx.connected_components(graph):
            own = [item for item in working if item[0] in island]
            demand = sum(max(0, loads[bus]) for bus in island)
            supply = sum(capacity for _, capacity, _ in own) + sum(max(0, -loads[bus]) for bus in island)
            is_lit = any(bus == 1 or units.get(bus, 0) * UNIT_SIZE >= power for bus, _, power in own)
            shed += max(0, demand - supply) if is_lit else demand
        total += scenario.probability * shed
    return total


TWO_BUSES = {1: 0, 2: 50}, [(1, 80, 0), (2, 60, 2), (2, 400, 20)], [(1, 2)]


@pytest.mark.parametrize(
    ("scenarios", "budget", "cost", "shed"),
    [
        ([["branch,1", "generator,2"]], 1, 4, 50),  # 5 MW cannot start a generator that needs 20
        ([["branch,1", "generator,2"]], 4, 4, 0),
        ([["branch,1", "generator,3"]], 1, 1, 0),
        ([["branch,1"], ["generator,2"]], 1, 1, 0),  # the easiest is out only where bus 1 lights the site
        ([["branch,1"], ["branch,1", "generator,2", "generator,3"]], 1, 1, 25),
        ([["branch,1"], ["bus,2", "generator,2"]], 1, 1, 25),
    ],
)
def test_a_site_costs_no_more_and_no_less_than_its_outages_need(scenarios, budget, cost, shed, build):
    write_case(*TWO_BUSES)
    write_outages(*scenarios)
    assert build(f"--outages out.csv --budget {budget}").code == 0
    instance = mesbench.load("i.json")
    assert (instance.costs[2], mesbench.solve(instance).objective) == (cost, shed)


@pytest.mark.parametrize("source", ["--outages out.csv", "--scenarios 1 --generator-outages 0.001"])
@pytest.mark.parametrize("table", ["generator,cranking\n2,2", "bus,cranking\n2,2"])
def test_a_generator_that_may_be_left_alone_needs_a_row(source, table, build):
    write_case(*TWO_BUSES)
    write_outages(["branch,1", "generator,2"])
    Path("power.csv").write_text(table)
    ran = build(f"{source} --budget 1")
    assert (ran.code, "site 2" in ran.err) == (2, True)


def test_no_unit_starts_a_negative_load(cli):
    write_case({1: 0, 2: -30, 3: 50}, [(1, 80, 0), (2, 60, 2)], [(1, 2), (2, 3)])
    write_outages(["branch,1", "generator,2"], ["generator,2"], ["branch,1"])
    cli("build", "case.m", "--black-start", 1, "--budget", 1, "--outages", "out.csv", "-o", "i.json")
    assert mesbench.solve(mesbench.load("i.json")).objective == pytest.approx(50 / 3)


@pytest.mark.parametrize("source", ["table", "table by bus", "centres", "centres without generators"])
def test_against_every_way_to_share_out_the_units(source, build):
    random = Random(source)
    helped = 0
    for seed in range(15):
        loads = {1: 0, 2: random.choice([-20, 30]), 3: random.randint(1, 60), 4: random.randint(1, 60)}
        generators = [(bus, random.randint(10, 70), random.randint(1, 15)) for bus in (1, 2, 2, 3, 3, 3, 4)]
        branches = [(1, 2), (2, 3), (random.randint(1, 3), 4)]
        write_case(loads, generators, branches)
        budget = random.randint(1, 4)
        if source == "table by bus":
            Path("power.csv").write_text("bus,cranking\n" + "".join(f"{bus},{mw}\n" for bus, _, mw in generators))
        if source.startswith("table"):
            chances = {f"branch,{row}": 0.6 for row in (1, 2, 3)} | {f"generator,{row}": 0.4 for row in range(1, 8)}
            chances["bus,3"] = 0.1
            write_outages(*([row for row in chances if random.random() < chances[row]] for _ in range(3)))
            options = "--outages out.csv"
        else:
            options = f"--scenarios 2 --seed {seed} --bus-outages 0.1 --validation v.json --validation-scenarios 12"
            options += " --generator-outages 0.6" * (source == "centres")
        assert build(f"{options} --budget {budget}").code == 0
        instance = mesbench.load("i.json")
        answer = mesbench.solve(instance)
        units = {bus: instance.costs[bus] for bus in answer.placement}
        helped += bool(units)

        grid = loads, generators, branches
        shares = [share for share in product(range(4), repeat=3) if sum(share) <= budget]
        best = min(true_shed(*grid, instance.scenarios, dict(enumerate(share, 2))) for share in shares)
        assert best - 1e-9 <= true_shed(*grid, instance.scenarios, units) <= answer.objective + 1e-9
        if source.startswith("centres"):
            fresh = mesbench.load("v.json")
            assert true_shed(*grid, fresh.scenarios, units) <= mesbench.evaluate(fresh, answer.placement) + 1e-9
        if source == "centres without generators":
            assert math.isclose(answer.objective, best, abs_tol=1e-9)
    assert helped >= 5
