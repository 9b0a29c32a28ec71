"""The paper's formulation, (1)-(22): one function for each equation. docs/model.md has the symbols.

(1) and (2), which every formulation shares, are `add_scenarios` and `first_stage` in common.py.
"""

# ruff: noqa: E741 (the paper's branch index is l)
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from mesbench.problem.grid import Grid
from mesbench.problem.instance import Instance, Scenario
from mesbench.problem.network import MeanOutage
from mesbench.reference.common import Rows, Topology, add_rows, add_scenarios, first_stage
from mesbench.reference.mccormick import product
from mesbench.runtime.deadline import NO_DEADLINE, Deadline


@dataclass
class Stage:
    """One scenario's data and variables. Outages are 0 or 1, or fractional in the EV problem."""

    net: Topology
    out: MeanOutage  # O_i, O_l, O_g
    c: Any  # the first stage's c_g
    var: Any  # the Pyomo block
    psi_bus: Mapping[tuple[int, int], Any]  # Ψ_{i1 i2}
    psi_branch: Mapping[tuple[int, int], Any]  # Ψ_{il}

    @property
    def grid(self) -> Grid:
        return self.net.grid


def eq3_can_start(model: Any, grid: Grid) -> Rows:
    """(3): 1 − c_g = (1 − C_g)(1 − e_i(g)). A generator starts by itself or from a unit."""
    for g in grid.generators:
        unit = model.unit[g.bus] if g.bus in model.unit else 0  # noqa: SIM401 (a Pyomo Var has no default)
        yield from product(1 - model.c[g.id], [1 - g.black_start, 1 - unit])


def eq4_generator_originates(s: Stage) -> Rows:
    """(4): n_g = (1 − O_g) c_g. It originates restoration if it also works."""
    for g in s.grid.generators:
        yield from product(s.var.n_gen[g.id], [1 - s.out.generators[g.id], s.c[g.id]])


def eq5_bus_originates(s: Stage) -> Rows:
    """(5): 1 − n_i = Π_g (1 − n_g). A bus originates restoration if one of its generators does."""
    for i in s.grid.generator_buses:
        yield from product(1 - s.var.n_bus[i], [1 - s.var.n_gen[g.id] for g in s.net.generators_at[i]])


def eq6_energizes_itself(s: Stage) -> Rows:
    """(6): v_ii = (1 − O_i) n_i."""
    for i in s.grid.generator_buses:
        yield from product(s.var.v_bus[i, i], [1 - s.out.buses[i], s.var.n_bus[i]])


def eq7_energizes_bus(s: Stage) -> Rows:
    """(7): v_ij = Ψ_ij v_ii, for j ≠ i."""
    for i, j in s.var.v_bus:
        if i != j:
            yield from product(s.var.v_bus[i, j], [s.psi_bus[i, j], s.var.v_bus[i, i]])


def eq8_energizes_branch(s: Stage) -> Rows:
    """(8): v_il = Ψ_il v_ii."""
    for i, l in s.var.v_branch:
        yield from product(s.var.v_branch[i, l], [s.psi_branch[i, l], s.var.v_bus[i, i]])


def eq9_energizes_generator(s: Stage) -> Rows:
    """(9): v_ig = (1 − O_g) v_i,i(g). We include the generator's own bus, which (15) needs."""
    for i in s.grid.generator_buses:
        for g in s.grid.generators:
            yield from product(s.var.v_gen[i, g.id], [1 - s.out.generators[g.id], s.var.v_bus[i, g.bus]])


def eq10_connected_to_itself(grid: Grid) -> dict[tuple[int, int], int]:
    """(10): Ψ_ii = 1."""
    return {(i, i): 1 for i in grid.generator_buses}


def eq11_connected_to_bus(net: Topology, closed: Scenario) -> dict[tuple[int, int], int]:
    """(11): Ψ_ij = 1 if some path from i to j is intact. Found by graph search, as Section II-B allows."""
    island = {bus: number for number, buses in enumerate(net.islands(closed)) for bus in buses}
    return {(i, j): int(island[i] == island[j]) for i in net.grid.generator_buses for j in island if j != i}


def eq12_connected_to_branch(
    grid: Grid, out: MeanOutage, psi_bus: Mapping[tuple[int, int], Any]
) -> dict[tuple[int, int], list[Any]]:
    """(12): Ψ_il = (1 − O_l) Ψ_i,o(l) Ψ_i,d(l). Returns the three factors."""
    return {
        (i, l.id): [1 - out.branches[l.id], psi_bus[i, l.from_bus], psi_bus[i, l.to_bus]]
        for i in grid.generator_buses
        for l in grid.branches
    }


def eq13_bus_energized(s: Stage) -> Rows:
    """(13): 1 − r_j = Π_i (1 − v_ij)."""
    for j in s.var.r_bus:
        yield from product(1 - s.var.r_bus[j], [1 - s.var.v_bus[i, j] for i in s.grid.generator_buses])


def eq14_branch_energized(s: Stage) -> Rows:
    """(14): 1 − r_l = Π_i (1 − v_il)."""
    for l in s.var.r_branch:
        yield from product(1 - s.var.r_branch[l], [1 - s.var.v_branch[i, l] for i in s.grid.generator_buses])


def eq15_generator_energized(s: Stage) -> Rows:
    """(15): 1 − r_g = (1 − n_g) Π_i (1 − v_ig)."""
    for g in s.var.r_gen:
        unreached = [1 - s.var.v_gen[i, g] for i in s.grid.generator_buses]
        yield from product(1 - s.var.r_gen[g], [1 - s.var.n_gen[g], *unreached])


def eq16_flow_law_upper(s: Stage) -> Rows:
    """(16): f_l ≤ base_mva (θ_o − θ_d) / x_l + M (1 − r_l)."""
    for l in s.grid.branches:
        yield s.net.flow_law_error(l, s.var.flow, s.var.angle) <= s.net.big_m(l) * (1 - s.var.r_branch[l.id])


def eq17_flow_law_lower(s: Stage) -> Rows:
    """(17): f_l + M (1 − r_l) ≥ base_mva (θ_o − θ_d) / x_l."""
    for l in s.grid.branches:
        yield s.net.flow_law_error(l, s.var.flow, s.var.angle) >= -s.net.big_m(l) * (1 - s.var.r_branch[l.id])


def eq18_branch_rating(s: Stage) -> Rows:
    """(18): −F̄_l r_l ≤ f_l ≤ F̄_l r_l."""
    for l in s.grid.branches:
        yield s.var.flow[l.id] <= s.net.rating(l) * s.var.r_branch[l.id]
        yield s.var.flow[l.id] >= -s.net.rating(l) * s.var.r_branch[l.id]


def eq19_angle_limits(s: Stage) -> Rows:
    """(19): −θ̄ ≤ θ_i ≤ θ̄, as variable bounds. There is no reference bus."""
    s.var.angle.setlb(-s.grid.angle_limit)
    s.var.angle.setub(s.grid.angle_limit)
    yield from ()


def eq20_shed_limits(s: Stage) -> Rows:
    """(20): (1 − r_i) D_i ≤ h_i ≤ D_i."""
    for i in s.grid.buses:
        s.var.shed[i.id].setub(i.load)
        yield s.var.shed[i.id] >= (1 - s.var.r_bus[i.id]) * i.load


def eq21_generator_capacity(s: Stage) -> Rows:
    """(21): 0 ≤ f_g ≤ F̄_g r_g."""
    for g in s.grid.generators:
        s.var.output[g.id].setlb(0)
        yield s.var.output[g.id] <= g.capacity * s.var.r_gen[g.id]


def eq22_power_balance(s: Stage) -> Rows:
    """(22): flow out − flow in = Σ_g f_g − (D_i − h_i)."""
    for i in s.grid.buses:
        yield s.net.balance(i, s.var)


SECOND_STAGE = (
    eq4_generator_originates,
    eq5_bus_originates,
    eq6_energizes_itself,
    eq7_energizes_bus,
    eq8_energizes_branch,
    eq9_energizes_generator,
    eq13_bus_energized,
    eq14_branch_energized,
    eq15_generator_energized,
    eq16_flow_law_upper,
    eq17_flow_law_lower,
    eq18_branch_rating,
    eq19_angle_limits,
    eq20_shed_limits,
    eq21_generator_capacity,
    eq22_power_balance,
)


def start_model(instance: Instance) -> Any:
    """(2) and (3): all that comes before the blackout."""
    model = first_stage(instance.sites, instance.budget, instance.costs)
    model.c = pyo.Var(list(instance.grid.positions["generators"]), bounds=(0, 1))
    add_rows(model, eq3_can_start.__name__, eq3_can_start(model, instance.grid))
    return model


def add_second_stage(s: Stage) -> None:
    sources = list(s.grid.generator_buses)
    buses, branches, generators = (list(ids) for ids in s.grid.positions.values())
    s.var.n_gen = pyo.Var(generators, bounds=(0, 1))
    s.var.n_bus = pyo.Var(sources, bounds=(0, 1))
    for name, ids in (("bus", buses), ("branch", branches), ("gen", generators)):
        s.var.add_component(f"v_{name}", pyo.Var([(i, k) for i in sources for k in ids], bounds=(0, 1)))
        s.var.add_component(f"r_{name}", pyo.Var(ids, bounds=(0, 1)))
    s.var.angle = pyo.Var(buses)
    s.var.shed = pyo.Var(buses)
    s.var.flow = pyo.Var(branches)
    s.var.output = pyo.Var(generators)
    for equation in SECOND_STAGE:
        add_rows(s.var, equation.__name__, equation(s))


def preprocess(net: Topology, closed: Scenario) -> tuple[MeanOutage, Any, Any]:
    """A scenario's O, Ψ_{i1 i2} and Ψ_{il}: parameters, since (10)-(12) hold no variable."""
    listed = {kind: set(getattr(closed, kind)) for kind in net.grid.positions}
    out = MeanOutage(*({k: float(k in listed[kind]) for k in ids} for kind, ids in net.grid.positions.items()))
    psi_bus = eq10_connected_to_itself(net.grid) | eq11_connected_to_bus(net, closed)
    factors = eq12_connected_to_branch(net.grid, out, psi_bus)
    return out, psi_bus, {key: a * b * c for key, (a, b, c) in factors.items()}


def build(instance: Instance, deadline: Deadline = NO_DEADLINE) -> Any:
    """The sample average approximation (25) of (1)-(22)."""
    net = Topology(instance.grid)
    model = start_model(instance)

    def fill(block: Any, closed: Scenario) -> None:
        out, psi_bus, psi_branch = preprocess(net, closed)
        add_second_stage(Stage(net, out, model.c, block, psi_bus, psi_branch))

    add_scenarios(model, instance, fill, deadline)
    return model
