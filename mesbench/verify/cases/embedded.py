"""The small cases again, inside large instances: a shortcut is often switched on only above some size."""

import math
from collections.abc import Iterator, Sequence
from random import Random
from typing import Any

from mesbench.problem.grid import ELEMENT_KINDS
from mesbench.problem.instance import Instance
from mesbench.reference.oracle import Oracle
from mesbench.verify import features
from mesbench.verify.cases import coverage, shortcuts, sketch, worked
from mesbench.verify.cases.search import hard_draw
from mesbench.verify.edits import Data, append
from mesbench.verify.sizes import DIMENSIONS
from mesbench.verify.trials import Plan, Solved, Trial, series

_SURE_SITES = 9
_IDLE_SITES = 60
_IDLE_MW = 0.01
_ALWAYS_OUT = 120
_SCENARIOS = 130


def _one_island(parts: Sequence[Instance], copies: int) -> Instance:
    """Each part's first bus hangs on the first part's. The last copy brings its outages, one part at a time."""
    grid: dict[str, list[Any]] = {kind: [] for kind in ELEMENT_KINDS}
    outages: list[Data] = [{kind: [] for kind in ELEMENT_KINDS}]
    for copy in range(copies):
        for part in parts:
            data = append(grid, part.to_dict())
            branches = grid["branches"]
            for branch in data["grid"]["branches"]:  # to the default base and angle limit
                branch["reactance"] *= (math.pi / 2 / part.grid.angle_limit) * (100 / part.grid.base_mva)
            if (first := data["grid"]["buses"][0]["id"]) > 1:
                branches.append({"id": len(branches) + 1, "from": 1, "to": first, "reactance": 0.1, "capacity": 0.5})
            if copy == copies - 1:
                listed = ({kind: scenario[kind] for kind in ELEMENT_KINDS} for scenario in data["scenarios"])
                outages += [out for out in listed if out not in outages]
    return Instance.of(grid, outages, 0)


@series("embedded", "buses")
def power_flows(plan: Plan, random: Random) -> Iterator[Trial]:
    """The cases of power flow and its shortcuts, joined by branches of 0.5 MW into one island of hundreds of buses.
    Certified."""
    cases = worked.POWER_FLOW + shortcuts.POWER_FLOW
    small = [case.instance for case in cases if len(case.instance.grid.buses) < 9]
    parts = [part for part in small if DIMENSIONS["islands"](part.replace(scenarios=[{}])) == 1]
    for copies in (1, 2, 8) if plan.thorough else (1 if plan.quick else 2,):
        yield Trial(features.without(_one_island(parts, copies), plan.without))


@series("embedded", "buses")
def rivals(plan: Plan, random: Random) -> Iterator[Trial]:
    """A unit would serve only 30 MW of a long ring's 90, by the flow law, or 10 π, by the angle limit. An estimate
    without them is too high, and a lone bus of 35 MW is the better site: 90."""
    n = 263 if plan.quick else 1103
    loads = dict.fromkeys(range(1, n + 1), 0) | {n: 90, n + 1: 35}
    for length, rating in ((1.0, 15), (20.0, None)):
        ring = [*((bus, bus + 1, length / (n - 1)) for bus in range(1, n)), (n, 1, length, rating)]
        yield Solved.of(sketch(loads, [(1, 500), (n + 1, 35)], ring, budget=1), 90, [n + 1])


def _among_many_sites(core: Instance, optimum: float, placement: Sequence[int]) -> Solved:
    """Some lone sites are sure of a unit and the others of none. Spare circuits between two empty buses fail so as
    to make many scenarios that are nearly alike."""
    sure = dict.fromkeys(range(3, 3 + _SURE_SITES), 2 * core.grid.blackout_cost)
    loads = sure | dict.fromkeys(range(3 + _SURE_SITES, 3 + _SURE_SITES + _IDLE_SITES), _IDLE_MW)
    copies = math.ceil(_SCENARIOS / len(core.scenarios)) if len(core.scenarios) > 1 else 1
    bits = range(copies.bit_length())
    grid: dict[str, list[Any]] = {kind: [] for kind in ELEMENT_KINDS}
    append(grid, sketch({1: 0, 2: 0} | loads, loads.items(), [(1, 2)] * (_ALWAYS_OUT + len(bits))).to_dict())
    data = append(grid, core.to_dict())
    scenarios = []
    for copy in range(copies):
        spare = [*range(1, _ALWAYS_OUT + 1), *(_ALWAYS_OUT + 1 + bit for bit in bits if copy >> bit & 1)]
        for item in data["scenarios"]:
            scenarios.append(item | {"probability": item["probability"] / copies, "branches": spare + item["branches"]})
    units = [*sure, *(data["grid"]["buses"][core.grid.positions["buses"][bus]]["id"] for bus in placement)]
    instance = Instance.of(grid, scenarios, core.budget + _SURE_SITES)
    return Solved.of(instance, optimum + _IDLE_SITES * _IDLE_MW, units)


@series("embedded", "placements")
def choices(plan: Plan, random: Random) -> Iterator[Trial]:
    """The cases of coverage and its shortcuts among 69 lone sites, in 130 scenarios that are nearly alike. Nine of the
    sites take a unit each, and the other 60 add 0.01 MW each to the optimum."""
    names = ("greedy", "swaps", "fractional", "best-in-no-scenario", "small-gain", "near-tie")
    cases = [case for case in coverage.CASES if case.name in names or plan.thorough] + shortcuts.CHOICE
    for case in cases[-1:] if plan.quick else cases:
        yield _among_many_sites(case.instance, case.optimum, Oracle(case.instance).placement)
    for _ in range(plan.count(2)):
        drawn = hard_draw(random, 0.9, 30)
        assert drawn.optimum is not None
        yield _among_many_sites(drawn.instance, drawn.optimum, drawn.placement)


CHECKS = [power_flows, rivals, choices]
