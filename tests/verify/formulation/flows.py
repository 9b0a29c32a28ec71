"""Storage placement as one MILP, with connectivity as a single-commodity flow; for Pyomo, gurobipy and MPS.

It was written from the manual alone, and shares no code with the package.

Every lit bus consumes one token. Tokens enter only where a working generator can start, and move over working branches.
The flow law needs no big-M: a dark island has no output, so zero flows and angles satisfy it there.
"""

import os
from collections import defaultdict
from math import inf


class Program:
    """A MILP to minimize. Each column and row has a key (family, *index), such as ("shed", scenario, bus)."""

    def __init__(self):
        self.columns = {}  # key: (lower, upper, is binary)
        self.rows = {}  # key: ({column: coefficient}, "<=" or "==", right-hand side)
        self.cost = defaultdict(float)

    def column(self, key, lower=0, upper=inf, binary=False):
        self.columns[key] = (lower, 1 if binary else upper, binary)
        return key


def formulate(instance):
    lp = Program()
    spent = {lp.column(("unit", bus), binary=True): instance.costs[bus] for bus in instance.sites}
    if spent:
        lp.rows["budget", 0] = (spent, "<=", instance.budget)
    for s, scenario in enumerate(instance.scenarios):
        out = scenario.closed(instance.grid)
        branches = [branch for branch in instance.grid.branches if branch.id not in out.branches]
        generators = [generator for generator in instance.grid.generators if generator.id not in out.generators]
        add_connectivity(lp, instance.grid, s, branches, generators)
        add_power_flow(lp, instance.grid, s, branches, generators)
    add_objective(lp, instance)
    return lp


def add_connectivity(lp, grid, s, branches, generators):
    n = len(grid.buses)
    tokens = {bus.id: {lp.column(("lit", s, bus.id), binary=True): -1} for bus in grid.buses}
    black_start = {generator.bus for generator in generators if generator.black_start}
    for bus in sorted({generator.bus for generator in generators}):
        if bus in black_start or ("unit", bus) in lp.columns:
            tokens[bus][lp.column(("source", s, bus), upper=n)] = 1
        if bus not in black_start and ("unit", bus) in lp.columns:
            lp.rows["source_needs_unit", s, bus] = ({("source", s, bus): 1, ("unit", bus): -n}, "<=", 0)
    for branch in branches:
        reach = lp.column(("reach", s, branch.id), -n, n)
        tokens[branch.from_bus][reach] = -1
        tokens[branch.to_bus][reach] = 1
        ends = {("lit", s, branch.from_bus): 1, ("lit", s, branch.to_bus): -1}
        lp.rows["lit_together", s, branch.id] = (ends, "==", 0)
    for bus, terms in tokens.items():
        lp.rows["token_balance", s, bus] = (terms, "==", 0)


def add_power_flow(lp, grid, s, branches, generators):
    power = {bus.id: {lp.column(("shed", s, bus.id), upper=bus.load): 1} for bus in grid.buses}
    for generator in generators:
        output = lp.column(("output", s, generator.id), upper=generator.capacity)
        power[generator.bus][output] = 1
        terms = {output: 1, ("lit", s, generator.bus): -generator.capacity}
        lp.rows["output_needs_light", s, generator.id] = (terms, "<=", 0)
    for branch in branches:
        rating = inf if branch.capacity is None else branch.capacity
        flow = lp.column(("flow", s, branch.id), -rating, rating)
        power[branch.from_bus][flow] = -1
        power[branch.to_bus][flow] = 1
        start = lp.column(("angle", s, branch.from_bus), -grid.angle_limit, grid.angle_limit)
        end = lp.column(("angle", s, branch.to_bus), -grid.angle_limit, grid.angle_limit)
        # In MW, so that a solver's tolerance is too. Zero reactance ties the angles, and leaves the flow free.
        susceptance = grid.base_mva / (branch.reactance or 1)
        terms = {start: susceptance, end: -susceptance} | ({flow: -1} if branch.reactance else {})
        lp.rows["flow_law", s, branch.id] = (terms, "==", 0)
    for bus in grid.buses:
        lp.rows["power_balance", s, bus.id] = (power[bus.id], "==", bus.load)


def add_objective(lp, instance):
    """(1 - weight) * mean + weight * CVaR. At alpha 1, nothing may exceed the threshold: it is the worst case."""
    risk = instance.aversion
    weight = risk.weight if risk else 0
    if risk:
        lp.cost[lp.column(("threshold", 0))] = weight
    for s, scenario in enumerate(instance.scenarios):
        loss = {("shed", s, bus.id): bus.voll for bus in instance.grid.buses}
        for shed, voll in loss.items():
            lp.cost[shed] = (1 - weight) * scenario.probability * voll
        if risk and scenario.probability > 0:
            if risk.alpha < 1:
                lp.cost[lp.column(("excess", s))] = weight * scenario.probability / (1 - risk.alpha)
                loss["excess", s] = -1
            lp.rows["tail", s] = (loss | {("threshold", 0): -1}, "<=", 0)


def name(key):
    return "_".join(map(str, key)).replace("-", "m")


def to_pyomo(lp):
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    x = {}
    model.unit = pyo.Var([key[1] for key in lp.columns if key[0] == "unit"], domain=pyo.Binary)
    for family in sorted({key[0] for key in lp.columns} - {"unit"}):
        model.add_component(family, pyo.Var([key[1:] for key in lp.columns if key[0] == family]))
    for key, (lower, upper, binary) in lp.columns.items():
        x[key] = model.component(key[0])[key[1:]]
        x[key].domain = pyo.Binary if binary else pyo.Reals
        x[key].bounds = (lower, upper)
    for family in sorted({key[0] for key in lp.rows}):
        model.add_component(family, pyo.Constraint([key[1:] for key in lp.rows if key[0] == family]))
    for key, (terms, sense, rhs) in lp.rows.items():
        total = sum(a * x[column] for column, a in terms.items())
        model.component(key[0])[key[1:]] = total == rhs if sense == "==" else total <= rhs
    model.cost = pyo.Objective(expr=sum(a * x[column] for column, a in lp.cost.items()))
    return model


def to_gurobipy(lp):
    import gurobipy as gp

    model = gp.Model(env=gp.Env(params={"OutputFlag": 0}))
    x = {
        key: model.addVar(lower, upper, lp.cost.get(key, 0), "B" if binary else "C", name(key))
        for key, (lower, upper, binary) in lp.columns.items()
    }
    for key, (terms, sense, rhs) in lp.rows.items():
        model.addLConstr(gp.quicksum(a * x[column] for column, a in terms.items()), sense[0], rhs, name(key))
    model.update()
    return model


def to_highspy(lp):
    import highspy

    model = highspy.Highs()
    place = {key: j for j, key in enumerate(lp.columns)}
    model.silent()
    for key, (lower, upper, binary) in lp.columns.items():
        model.addVariable(lower, upper, lp.cost.get(key, 0), highspy.HighsVarType(int(binary)), name(key))
    for i, (key, (terms, sense, rhs)) in enumerate(lp.rows.items()):
        model.addRow(rhs if sense == "==" else -inf, rhs, len(terms), [place[c] for c in terms], list(terms.values()))
        model.passRowName(i, name(key))
    return model


def to_mps(lp):
    path = f"flows-{os.getpid()}.mps"
    to_highspy(lp).writeModel(path)
    return path


def with_pyomo(instance):
    return to_pyomo(formulate(instance))


def with_gurobipy(instance):
    return to_gurobipy(formulate(instance))


def with_mps(instance):
    return to_mps(formulate(instance))
