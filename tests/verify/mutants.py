"""Deliberately wrong candidates. Each is also `mesbench verify tests.verify.mutants:NAME`."""

import math
from contextlib import ExitStack
from itertools import combinations
from unittest.mock import patch

import networkx as nx
import pyomo.environ as pyo

import mesbench
from mesbench.formulations import compact
from mesbench.formulations.building import solve_milp
from mesbench.problem.instance import Scenario
from mesbench.reference import common, paper
from mesbench.reference.common import Topology
from mesbench.reference.mccormick import product
from mesbench.reference.oracle import Oracle
from mesbench.solvers.highs import Highs
from mesbench.solvers.milp import Milp
from mesbench.verify import features
from mesbench.verify.suite.families import greedy_placement


def patched(*patches):
    """The paper's model with some of its parts replaced."""

    def solve(instance):
        with ExitStack() as stack:
            for owner, name, replacement in patches:
                stack.enter_context(patch.object(owner, name, replacement))
            return solve_milp(instance, "paper", "highs")

    return solve


def bent(number, rows):
    """The paper's model with the rows of one second-stage equation replaced."""

    def equation(s):
        return rows(s)

    others = [step for step in paper.SECOND_STAGE if not step.__name__.startswith(f"eq{number}_")]
    assert len(others) == len(paper.SECOND_STAGE) - 1
    return patched((paper, "SECOND_STAGE", [*others, equation]))


def dropped(number):
    return bent(number, lambda s: ())


def eq2_as_equality(sites, budget, _costs):
    model = common.first_stage(sites, budget)
    if len(model.unit):
        model.eq2_budget.add(sum(model.unit.values()) == budget)
    return model


def eq3_dropped(model, grid):
    return ()


def eq9_with_own_bus(value):
    def rows(s):
        for i, g in s.var.v_gen:
            bus = s.grid.generators[s.grid.positions["generators"][g]].bus
            if bus != i or value is not None:
                yield from product(
                    s.var.v_gen[i, g], [1 - s.out.generators[g], s.var.v_bus[i, bus] if bus != i else value]
                )

    return rows


def eq11_over(graph_type, cutoff=None):
    def connected(net, closed):
        graph = graph_type([(b.from_bus, b.to_bus) for b in net.grid.branches if b.id not in closed.branches])
        graph.add_nodes_from(net.grid.positions["buses"])
        reach = {i: nx.single_source_shortest_path_length(graph, i, cutoff) for i in net.grid.generator_buses}
        return {(i, j): int(j in reach[i]) for i in reach for j in graph if i != j}

    return connected


def eq12_without_the_branch(grid, out, psi):
    return {(i, b.id): [1, psi[i, b.from_bus], psi[i, b.to_bus]] for i in grid.generator_buses for b in grid.branches}


def eq19_with_a_reference_bus(s):
    yield from paper.eq19_angle_limits(s)
    yield s.var.angle[s.grid.buses[0].id] == 0


def eq19_by_branch(s):
    for b in s.grid.branches:
        yield pyo.inequality(
            -2 * s.grid.angle_limit, s.var.angle[b.from_bus] - s.var.angle[b.to_bus], 2 * s.grid.angle_limit
        )


def eq20_without_a_ceiling(s):
    return (s.var.shed[i.id] >= (1 - s.var.r_bus[i.id]) * i.load for i in s.grid.buses)


def eq22_as_inequality(s):
    for i in s.grid.buses:
        exported, surplus = s.net.balance(i, s.var).args
        yield exported <= surplus


def only_first_generator(s):
    return (s.var.n_bus[i] == s.var.n_gen[s.net.generators_at[i][0].id] for i in s.grid.generator_buses)


def needs_every_source(s):
    return (
        row for j in s.var.r_bus for row in product(s.var.r_bus[j], [s.var.v_bus[i, j] for i in s.grid.generator_buses])
    )


BIG_M = Topology.big_m
HIGHS_DEFAULTS = Highs, "traits", Highs.traits._replace(strict={})
EQUATIONS = {
    "eq2_dropped": patched((paper, "first_stage", lambda sites, *_: common.first_stage(sites, 99))),
    "eq2_as_equality": patched((paper, "first_stage", eq2_as_equality)),
    "eq3_dropped": patched((paper, "eq3_can_start", eq3_dropped)),
    "eq4_dropped": dropped(4),
    "eq4_without_the_outage": bent(4, lambda s: (s.var.n_gen[g] == s.c[g] for g in s.var.n_gen)),
    "eq5_dropped": dropped(5),
    "eq5_first_generator_only": bent(5, only_first_generator),
    "eq6_dropped": dropped(6),
    "eq7_dropped": dropped(7),
    "eq8_dropped": dropped(8),
    "eq9_dropped": dropped(9),
    "eq9_own_bus_free": bent(9, eq9_with_own_bus(None)),
    "eq9_own_bus_zero": bent(9, eq9_with_own_bus(0)),
    "eq10_zero": patched((paper, "eq10_connected_to_itself", lambda grid: {(i, i): 0 for i in grid.generator_buses})),
    "eq11_directed": patched((paper, "eq11_connected_to_bus", eq11_over(nx.DiGraph))),
    "eq11_short_paths_only": patched((paper, "eq11_connected_to_bus", eq11_over(nx.Graph, cutoff=3))),
    "eq11_through_failed_buses": patched((Scenario, "closed", lambda scenario, grid: scenario)),
    "eq12_without_the_branch": patched((paper, "eq12_connected_to_branch", eq12_without_the_branch)),
    # Dropping (13) changes no optimum: a bus that nothing energizes has no power to serve.
    "eq13_needs_every_source": bent(13, needs_every_source),
    "eq14_dropped": dropped(14),
    "eq15_dropped": dropped(15),
    "eq15_no_cranking": bent(15, lambda s: (s.var.r_gen[g] == s.var.n_gen[g] for g in s.var.r_gen)),
    "eq16_dropped": dropped(16),
    "eq17_dropped": dropped(17),
    "eq16_m_halved": patched((Topology, "big_m", lambda net, branch: BIG_M(net, branch) / 2)),
    "eq16_m_of_a_million": patched((Topology, "big_m", lambda net, branch: min(1e6, BIG_M(net, branch)))),
    "eq16_m_of_a_billion": patched((Topology, "big_m", lambda net, branch: 1e9), HIGHS_DEFAULTS),
    "eq18_dropped": dropped(18),
    "eq18_forward_only": bent(18, lambda s: list(paper.eq18_branch_rating(s))[::2]),
    "eq18_backward_only": bent(18, lambda s: list(paper.eq18_branch_rating(s))[1::2]),
    "eq19_dropped": dropped(19),
    "eq19_with_a_reference_bus": bent(19, eq19_with_a_reference_bus),
    "eq19_by_branch": bent(19, eq19_by_branch),
    "eq20_dropped": dropped(20),
    "eq20_without_a_ceiling": bent(20, eq20_without_a_ceiling),
    "eq21_dropped": dropped(21),
    "eq21_absorbs": bent(
        21, lambda s: (s.var.output[g.id] <= g.capacity * s.var.r_gen[g.id] for g in s.grid.generators)
    ),
    "eq22_dropped": dropped(22),
    "eq22_as_inequality": bent(22, eq22_as_inequality),
}


def misreading(edit):
    """A right method on misread data."""

    def solve(instance):
        data = instance.to_dict()
        edit(data)
        return mesbench.solve(mesbench.Instance.from_dict(data))

    return solve


def each(kind, key, change):
    def edit(data):
        for item in data["grid"][kind]:
            item[key] = change(item[key])

    return misreading(edit)


def keeping_scenarios(choose):
    def edit(data):
        kept = choose(data["scenarios"])
        total = sum(scenario["probability"] for scenario in kept)
        data["scenarios"] = [scenario | {"probability": scenario["probability"] / total} for scenario in kept]

    return misreading(edit)


def ids_as_positions(data):
    ids = [branch["id"] for branch in data["grid"]["branches"]]
    for scenario in data["scenarios"]:
        scenario["branches"] = list({ids[(key - 1) % len(ids)] for key in scenario["branches"]})


def outages_accumulate(data):
    out = set()
    for scenario in data["scenarios"]:
        scenario["branches"] = sorted(out := out | set(scenario["branches"]))


def id_zero_is_falsy(data):
    for scenario in data["scenarios"]:
        scenario["generators"] = [key for key in scenario["generators"] if key]


DATA = {f"ignores_{name.replace('-', '_')}": misreading(edit) for name, edit in features.FEATURES.items()} | {
    "ids_as_positions": misreading(ids_as_positions),
    "outages_accumulate": misreading(outages_accumulate),
    "id_zero_is_falsy": misreading(id_zero_is_falsy),
    "empty_sites_mean_all": misreading(lambda data: data.update(sites=data.get("sites") or None)),
    "budget_at_least_one": misreading(lambda data: data.update(budget=data["budget"] or 1)),
    "duplicates_dropped": keeping_scenarios(lambda items: list({repr(item): item for item in items}.values())),
    "rare_scenarios_dropped": keeping_scenarios(lambda items: [item for item in items if item["probability"] > 1e-5]),
    "zero_rating_is_unrated": each("branches", "capacity", lambda value: value or None),
    "unrated_is_9999": each("branches", "capacity", lambda value: 9999 if value is None else value),
    "reactance_as_susceptance": each("branches", "reactance", lambda value: value and 1 / value),
    "reactance_floor": each(
        "branches", "reactance", lambda value: value and math.copysign(max(abs(value), 1e-5), value)
    ),
    "loads_rounded": each("buses", "load", lambda value: round(value, 2)),
    "zero_voll_is_one": each("buses", "voll", lambda value: value or 1),
    "voll_as_integer": each("buses", "voll", int),
    "angles_in_degrees": misreading(
        lambda data: data["grid"].update(angle_limit=math.degrees(data["grid"]["angle_limit"]))
    ),
    "flows_in_per_unit": misreading(lambda data: data["grid"].update(base_mva=1)),
}


def choosing(choose):
    """A wrong placement, priced honestly."""

    def solve(instance):
        oracle = Oracle(instance)
        placement = choose(oracle, instance.sites, min(instance.budget, len(instance.sites)))
        return {"placement": list(placement), "objective": oracle.cost(placement)}

    return solve


def greedy_with_swaps(oracle, sites, count):
    best = greedy_placement(oracle)
    while True:
        swaps = [(*kept, site) for kept in combinations(best, max(0, count - 1)) for site in sites if site not in best]
        if not (better := [swap for swap in swaps if count and oracle.cost(swap) < oracle.cost(best) - 1e-9]):
            return best
        best = min(better, key=oracle.cost)


def best_for_the_likeliest_scenario(oracle, sites, count):
    likeliest = max(oracle.instance.scenarios, key=lambda scenario: scenario.probability)
    return Oracle(oracle.instance.replace(scenarios=[likeliest.replace(probability=1)])).placement


def within(gap):
    return choosing(lambda o, *_: next(p for p in o.placements() if o.cost(p) <= o.optimum * (1 + gap) + 1e-9))


def lp_relaxation(instance):
    model = compact.build(instance)
    model.unit.domain = pyo.UnitInterval
    return {"placement": mesbench.solve(instance).placement, "objective": Milp.of(model, "highs").solve().objective}


def reporting(change):
    def solve(instance):
        answer = mesbench.solve(instance).to_dict()
        return answer | change(instance, answer)

    return solve


ALGORITHMS = {
    "greedy": choosing(lambda oracle, *_: greedy_placement(oracle)),
    "greedy_with_swaps": choosing(greedy_with_swaps),
    "best_sites_one_by_one": choosing(lambda o, sites, count: sorted(sites, key=lambda site: o.cost([site]))[:count]),
    "first_sites_only": choosing(lambda o, sites, count: min(combinations(sites[:3], min(count, 3)), key=o.cost)),
    "likeliest_scenario": choosing(best_for_the_likeliest_scenario),
    "gap_of_one_percent": within(1e-2),
    "default_mip_gap": within(1e-4),
    "lp_relaxation": lp_relaxation,
    "wait_and_see": reporting(lambda instance, _: {"objective": Oracle(instance).wait_and_see(), "bound": None}),
    "objective_rounded": reporting(lambda _, answer: {"objective": round(answer["objective"], 3), "bound": None}),
    "objective_summed": reporting(
        lambda instance, answer: {"objective": answer["objective"] * len(instance.scenarios)}
    ),
    "bound_too_high": reporting(lambda _, answer: {"bound": answer["objective"] * 1.001}),
    "positions_for_ids": reporting(
        lambda instance, answer: {
            "placement": [instance.grid.positions["buses"][bus] + 1 for bus in answer["placement"]]
        }
    ),
    "no_placement": reporting(lambda *_: {"placement": []}),
}

MUTANTS = EQUATIONS | DATA | ALGORITHMS
globals().update(MUTANTS)
