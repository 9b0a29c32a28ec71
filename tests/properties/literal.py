"""EV and DEV from the paper's equations taken literally. They share no code with `bounds/` or the Pyomo models."""

import math
from collections import defaultdict
from itertools import product

import highspy
import networkx as nx

from mesbench.problem.instance import Scenario
from mesbench.reference.oracle import Oracle

KINDS = ("buses", "branches", "generators")


def mean_outage(instance):
    """μ, by kind and id."""
    out = defaultdict(float)
    working = defaultdict(float)
    for scenario in instance.scenarios:
        closed = scenario.closed(instance.grid)
        for kind in KINDS:
            for element in getattr(instance.grid, kind):
                (out if element.id in getattr(closed, kind) else working)[kind, element.id] += scenario.probability
    return {key: out[key] / (out[key] + working[key]) for key in sorted({*out, *working})}


def paths(grid, source, target):
    graph = nx.MultiGraph([(branch.from_bus, branch.to_bus, branch.id) for branch in grid.branches])
    graph.add_nodes_from(grid.positions["buses"])
    return [[key for _, _, key in path] for path in nx.all_simple_edge_paths(graph, source, target)]


class EveryRealization:
    """(28) and (29) by brute force."""

    def __init__(self, instance):
        self.instance = instance
        mu = mean_outage(instance)
        distances = {}
        for bits in product(*({int(chance == 1), int(chance > 0)} for chance in mu.values())):
            out = [element for element, bit in zip(mu, bits, strict=True) if bit]
            scenario = Scenario(probability=1, **{kind: [key for of, key in out if of == kind] for kind in KINDS})
            if len(out) >= sum(mu.values()) - 1e-9 and scenario == scenario.closed(instance.grid):  # (28c)
                distances[scenario] = sum(abs(bit - chance) for bit, chance in zip(bits, mu.values(), strict=True))
        self.distances = dict(sorted(distances.items(), key=lambda item: item[1]))  # of all but (28b), nearest first

    def cost(self, scenario):
        """(29)."""
        return Oracle(self.instance.replace(scenarios=[scenario])).optimum

    def least(self, limit):
        """(28a), with this limit in (28b)."""
        return next((far for one, far in self.distances.items() if self.cost(one) <= limit + 1e-7), math.inf)

    def values(self, limit):
        """What DEV may be: realizations can tie on distance. Empty if there is none."""
        least = self.least(limit)
        costs = (self.cost(one) for one, far in self.distances.items() if abs(far - least) < 1e-9)
        return [cost for cost in costs if cost <= limit + 1e-7]


def expected_values(instance, placements):
    """(27) for each placement, with a variable for each path of (11). Reactances must not be zero."""
    grid = instance.grid
    lp = highspy.Highs()
    lp.silent()
    up = {key: 1 - chance for key, chance in mean_outage(instance).items()}

    def all_of(*factors):
        result = lp.addVariable(0, 1)
        lp.addConstrs(result <= factor for factor in factors)
        lp.addConstr(result >= sum(factors) - (len(factors) - 1))
        return result

    def any_of(factors):
        return 1 - all_of(*(1 - factor for factor in factors))

    def connected(i, j):  # (10), (11)
        intact = (all_of(up["buses", j], *(up["branches", key] for key in path)) for path in paths(grid, i, j))
        return 1 if i == j else any_of(intact)

    sources = grid.generator_buses
    generators = grid.generators
    unit = {i: lp.addVariable(0, 1) for i in sources}
    n = {g: all_of(up["generators", g.id], 1 if g.black_start else unit[g.bus]) for g in generators}  # (3), (4)
    own = {i: all_of(up["buses", i], any_of(n[g] for g in generators if g.bus == i)) for i in sources}  # (5), (6)
    psi = {(i, bus.id): connected(i, bus.id) for i in sources for bus in grid.buses}
    v = {(i, j): own[i] if i == j else all_of(psi[i, j], own[i]) for i, j in psi}  # (7)

    angle = {bus.id: lp.addVariable(-grid.angle_limit, grid.angle_limit) for bus in grid.buses}  # (19)
    supply = {bus.id: [lp.addVariable(0, bus.load, obj=bus.voll)] for bus in grid.buses}  # (1); first, the shed
    for g in generators:
        lit = any_of([n[g], *(all_of(up["generators", g.id], v[i, g.bus]) for i in sources)])  # (9), (15)
        supply[g.bus].append(output := lp.addVariable())
        lp.addConstr(output <= g.capacity * lit)  # (21)
    for b in grid.branches:
        reached = {i: all_of(up["branches", b.id], psi[i, b.from_bus], psi[i, b.to_bus]) for i in sources}  # (12)
        lit = any_of(all_of(reached[i], own[i]) for i in sources)  # (8), (14)
        flow = lp.addVariable(-lp.inf)
        big_m = 2 * grid.angle_limit * grid.base_mva / abs(b.reactance)
        error = flow - grid.base_mva / b.reactance * (angle[b.from_bus] - angle[b.to_bus])
        for sign in (1, -1):
            lp.addConstr(sign * error <= big_m * (1 - lit))  # (16), (17)
            lp.addConstr(sign * flow <= (big_m if b.capacity is None else b.capacity) * lit)  # (18)
        supply[b.from_bus].append(-flow)
        supply[b.to_bus].append(flow)
    for bus in grid.buses:
        lit = any_of(v[i, bus.id] for i in sources)  # (13)
        lp.addConstr(supply[bus.id][0] >= bus.load * (1 - lit))  # (20)
        lp.addConstr(lp.qsum(supply[bus.id]) == bus.load)  # (22)
    for placement in placements:
        for i, variable in unit.items():
            lp.changeColBounds(variable.index, i in placement, i in placement)
        lp.run()
        assert lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
        yield lp.getObjectiveValue()
