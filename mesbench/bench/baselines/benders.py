"""The multi-cut L-shaped method, on HiGHS: an LP for each scenario, and a master MILP for the sites.

The master proposes a placement, and estimates each scenario's cost from below. Each scenario's LP then gives the true
cost, and its duals give a cut wherever the estimate was too low. It ends when the two bounds meet.
"""

import math
import os
from contextlib import suppress
from typing import Any, NamedTuple

import highspy
import numpy as np

from mesbench.files.incumbents import report_incumbent
from mesbench.problem.errors import OutOfTime, SolverError
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Instance, Placement, Scenario
from mesbench.problem.network import Array
from mesbench.problem.tolerance import STRICT
from mesbench.reference.common import Topology, objective_unit
from mesbench.reference.plain import new_model, require_moderate_reactance
from mesbench.runtime.deadline import Deadline

_SHARE_OF_LIMIT = 0.97  # the rest is for answering before the run is killed
_ROUNDING = 1e-14  # of a blackout's cost
_Status = highspy.HighsModelStatus


class _Cut(NamedTuple):
    """A scenario costs `cost` at one placement x̂, and at least cost − slopes · (x − x̂) at any other."""

    cost: float
    slopes: Array  # by site


class _Island(NamedTuple):
    """One that needs a unit."""

    shed: list[int]  # columns of the LP
    outputs: list[int]
    sites: list[int]  # the positions of those that can start it


def solve(instance: Instance) -> dict[str, Any]:
    deadline = Deadline(_SHARE_OF_LIMIT * float(os.environ.get("MESBENCH_TIME_LIMIT", math.inf)))
    cost_unit = objective_unit(instance.grid)
    noise = _ROUNDING * instance.grid.blackout_cost
    scenarios = [scenario for scenario in instance.scenarios if scenario.probability]
    chances = np.array([scenario.probability for scenario in scenarios])
    dispatch = _Dispatch(instance.grid, cost_unit)
    master = _Master(instance, chances)

    best: Placement = ()
    upper = math.inf
    lower = 0.0
    status = "time_limit"
    with suppress(OutOfTime):
        subproblems = []
        for scenario in scenarios:
            deadline.remaining()
            subproblems.append(_Subproblem(instance, scenario, dispatch))
        while True:
            cuts = [subproblem.cut(master.units, deadline) for subproblem in subproblems]
            cost = cost_unit * _objective(instance, chances, np.array([cut.cost for cut in cuts]))
            if cost < upper:
                best = master.placement
                upper = cost
                report_incumbent(best, upper, min(lower, upper))
            if not STRICT.exceeds(upper, lower, noise):
                break
            master.add(cuts)
            lower = max(lower, cost_unit * master.propose(deadline))
            if not STRICT.exceeds(upper, lower, noise):
                break
        status = "optimal"
    found = {"placement": best, "objective": upper if upper < math.inf else None, "bound": min(lower, upper)}
    return found | {"status": status, "iterations": master.iterations, "cuts": master.cuts}


def _objective(instance: Instance, chances: Array, costs: Array) -> float:
    mean = float(chances @ costs)
    if risk := instance.aversion:
        return (1 - risk.weight) * mean + risk.weight * risk.tail(costs, chances)
    return mean


class _Dispatch:
    """(16)-(22) on the whole grid. Scenarios and placements change only its bounds, so they all share this LP."""

    def __init__(self, grid: Grid, cost_unit: float) -> None:
        self.net = Topology(grid)
        self.lp = lp = new_model()
        limit = grid.base_mva * grid.angle_limit  # angles are multiplied by base_mva
        angle = {bus.id: lp.addVariable(-limit, limit) for bus in grid.buses}
        self.shed = {bus.id: lp.addVariable(0, bus.load, bus.voll / cost_unit) for bus in grid.buses}
        self.output = {generator.id: lp.addVariable(0, generator.capacity) for generator in grid.generators}
        self.flow = {}
        self.slack = {}  # frees the flow law of a branch that is out
        supply = {bus.id: [self.shed[bus.id]] for bus in grid.buses}
        for generator in grid.generators:
            supply[generator.bus].append(self.output[generator.id])
        for branch in grid.branches:
            require_moderate_reactance(grid, branch)
            rating = math.inf if branch.capacity is None else branch.capacity
            flow = self.flow[branch.id] = lp.addVariable(-rating, rating)
            slack = self.slack[branch.id] = lp.addVariable(0, 0)
            lp.addConstr(branch.reactance * flow + slack == angle[branch.from_bus] - angle[branch.to_bus])
            supply[branch.from_bus].append(-flow)
            supply[branch.to_bus].append(flow)
        for bus in grid.buses:
            lp.addConstr(lp.qsum(supply[bus.id]) == bus.load)
        model = lp.getLp()
        self.cost = np.array(model.col_cost_)
        self.lower = np.array(model.col_lower_)
        self.upper = np.array(model.col_upper_)


class _Subproblem:
    """One scenario. With n units in an island that needs one, shed ≥ load · (1 − n) and output ≤ capacity · n."""

    def __init__(self, instance: Instance, scenario: Scenario, dispatch: _Dispatch) -> None:
        self._dispatch = dispatch
        self._basis = None
        self._solved: dict[tuple[bool, ...], _Cut] = {}
        out = scenario.closed(instance.grid)
        self._zero = [dispatch.flow[branch].index for branch in out.branches]
        self._zero += [dispatch.output[generator].index for generator in out.generators]
        self._free = [dispatch.slack[branch].index for branch in out.branches]
        self._islands = []
        for buses in dispatch.net.islands(out):
            generators = [generator for bus in buses for generator in dispatch.net.generators_at[bus]]
            working = [generator for generator in generators if generator.id not in out.generators]
            if not any(generator.black_start for generator in working):
                starters = {generator.bus for generator in working}
                sites = [position for position, site in enumerate(instance.sites) if site in starters]
                outputs = [dispatch.output[generator.id].index for generator in working]
                self._islands.append(_Island([dispatch.shed[bus].index for bus in buses], outputs, sites))

    def cut(self, units: list[bool], deadline: Deadline) -> _Cut:
        """An LP that has been solved before is not solved again."""
        lit = tuple(any(units[site] for site in island.sites) for island in self._islands)
        if lit not in self._solved:
            cost, duals = self._optimum(lit, deadline)
            slopes = np.zeros(len(units))
            for island, is_lit in zip(self._islands, lit, strict=True):
                if not is_lit or len(island.sites) == 1:  # else the duals go to the bounds that hold for any n
                    slopes[island.sites] = self._slope(island, duals)
            self._solved[lit] = _Cut(cost, slopes)
        return self._solved[lit]

    def _optimum(self, lit: tuple[bool, ...], deadline: Deadline) -> tuple[float, Array]:
        """The cost, and the duals of the bounds."""
        lower = self._dispatch.lower.copy()
        upper = self._dispatch.upper.copy()
        lower[self._zero] = upper[self._zero] = 0
        lower[self._free] = -math.inf
        upper[self._free] = math.inf
        for island, is_lit in zip(self._islands, lit, strict=True):
            if not is_lit:
                lower[island.shed] = upper[island.shed]
                upper[island.outputs] = 0
        lp = self._dispatch.lp
        lp.changeColsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper)
        if self._basis:
            lp.setBasis(self._basis)
        # HiGHS counts an LP's time limit over all the runs of one object.
        if not _is_feasible(lp, lp.getRunTime() + deadline.remaining()):
            raise SolverError("HiGHS calls a scenario infeasible, though shedding all load is always feasible")
        self._basis = lp.getBasis()
        return lp.getObjectiveValue(), np.array(lp.getSolution().col_dual)

    def _slope(self, island: _Island, duals: Array) -> float:
        """What the duals say that a unit saves. It cannot save more than the island's whole load."""
        loads = self._dispatch.upper[island.shed]
        capacities = self._dispatch.upper[island.outputs]
        saving = duals[island.shed].clip(min=0) @ loads - duals[island.outputs].clip(max=0) @ capacities
        return float(min(saving, self._dispatch.cost[island.shed] @ loads))


class _Master:
    """(1) and (2), with a variable for each scenario's cost. Its first proposal is no unit."""

    def __init__(self, instance: Instance, chances: Array) -> None:
        self._instance = instance
        self._milp = milp = new_model()
        milp.setOptionValue("mip_abs_gap", 0.0)
        risk = instance.aversion
        weight = risk.weight if risk else 0.0
        self._has_unit = [milp.addBinary() for _ in instance.sites]
        self._costs = [milp.addVariable(obj=(1 - weight) * chance) for chance in chances]
        prices = instance.costs.values()
        spent = milp.qsum(price * unit for price, unit in zip(prices, self._has_unit, strict=True))
        milp.addConstr(spent <= min(instance.budget, sum(prices)))
        if risk:  # CVaR is the least t + Σ cap · max(0, cost − t)
            t = milp.addVariable(obj=weight)
            for cost, cap in zip(self._costs, risk.caps(chances), strict=True):
                milp.addConstr(milp.addVariable(obj=weight * cap) >= cost - t)
        self.units = [False] * len(instance.sites)
        self._estimates = [0.0] * len(chances)
        self.iterations = 0
        self.cuts = 0

    @property
    def placement(self) -> Placement:
        return tuple(site for site, has_unit in zip(self._instance.sites, self.units, strict=True) if has_unit)

    def add(self, cuts: list[_Cut]) -> None:
        for variable, estimate, cut in zip(self._costs, self._estimates, cuts, strict=True):
            if STRICT.exceeds(cut.cost, estimate):
                sites = np.flatnonzero(cut.slopes)
                columns = np.append(sites, variable.index).astype(np.int32)
                values = np.append(cut.slopes[sites], 1)
                self._milp.addRow(cut.cost + cut.slopes @ self.units, math.inf, len(columns), columns, values)
                self.cuts += 1

    def propose(self, deadline: Deadline) -> float:
        """Moves to the most promising placement not yet proposed, and returns a bound on the cost of all those.

        Cuts alone might not keep one from coming back, since they hold only within the solver's tolerance.
        """
        milp = self._milp
        while True:
            changes = (1 - unit if had else unit for unit, had in zip(self._has_unit, self.units, strict=True))
            milp.addConstr(milp.qsum(changes) >= 1)
            if not _is_feasible(milp, deadline.remaining()):
                return math.inf
            self.iterations += 1
            values = milp.getSolution().col_value
            self.units = [values[unit.index] > 0.5 for unit in self._has_unit]
            self._estimates = [values[cost.index] for cost in self._costs]
            if not self._instance.placement_fault(self.placement):  # the budget, too, has a tolerance
                return float(milp.getObjectiveValue())


def _is_feasible(model: Any, time_limit: float) -> bool:
    """Solves it. Raises OutOfTime."""
    model.setOptionValue("time_limit", time_limit)
    model.run()
    status = model.getModelStatus()
    if status == _Status.kTimeLimit:
        raise OutOfTime
    if status not in (_Status.kOptimal, _Status.kInfeasible):
        raise SolverError(f"HiGHS found no optimum: {status}")
    return bool(status == _Status.kOptimal)
