"""mpi-sppy's decomposition methods, as each MPI rank runs them. The scenarios are those of `compact`, on HiGHS."""

import sys
import traceback
from multiprocessing.connection import Client
from os import environ
from typing import Any

import highspy  # noqa: F401 (loaded before any clock starts)
import numpy as np
from mpisppy.extensions.extension import Extension
from mpisppy.opt.lshaped import LShapedMethod
from mpisppy.opt.ph import PH

from mesbench.bench.baselines.scaling import solved_in_unit
from mesbench.bench.sppy import scenario_creator, scenario_names
from mesbench.files.incumbents import report_incumbent
from mesbench.problem.instance import Instance

_HIGHS = {"mip_rel_gap": 0, "mip_abs_gap": 0, "mip_feasibility_tolerance": 1e-9, "threads": 1}
# A cut is divided by its steepest slope, and is invalid if a small slope is then lost. This is the least HiGHS takes.
_CUTTING_HIGHS = _HIGHS | {"dual_feasibility_tolerance": 1e-10}
_CUT_TOLERANCE = 1e-7  # above the master problem's own, or one cut would be added forever
_HEDGING_HIGHS = _HIGHS | {"mip_feasibility_tolerance": 1e-8}  # at 1e-9, HiGHS calls some scenarios infeasible
_HEDGING_ROUNDS = 20


def l_shaped(instance: Instance) -> dict[str, Any]:
    """A cut for each scenario. Every solution of the master problem is an incumbent."""
    names = scenario_names(instance)
    options = {"root_solver": "highs", "root_solver_options": _HIGHS, "max_iter": sys.maxsize, "verbose": False}
    options |= {"sp_solver": "highs", "sp_solver_options": _CUTTING_HIGHS, "valid_eta_lb": dict.fromkeys(names, 0)}
    options["tol"] = _CUT_TOLERANCE
    method = LShapedMethod(options, names, scenario_creator, scenario_creator_kwargs={"instance": instance})

    def placement() -> list[int]:
        return [site for site, unit in zip(instance.sites, method.root_vars, strict=True) if unit.value > 0.5]

    class Reporter:
        """In the place of a test for convergence, which is called after each round."""

        def __init__(self, *_: Any) -> None: ...

        def convergence_value(self) -> None:
            report_incumbent(placement())

        def is_converged(self) -> bool:
            return False

    method.lshaped_algorithm(Reporter)
    cost = method.root.obj() if method.cylinder_rank == 0 else None
    return {"placement": placement(), "objective": cost, "bound": cost}


def progressive_hedging(instance: Instance) -> dict[str, Any]:
    """After each round, the sites with the highest mean that fit the budget are an incumbent. The last is priced."""

    def rounded(method: Any) -> list[int]:
        mean = sum(s._mpisppy_probability * np.array([*s.unit.extract_values().values()]) for s in local.values())
        mean = method.mpicomm.allreduce(mean)
        chosen = []
        left = instance.budget
        for share, site in sorted(zip(-mean, instance.sites, strict=True)):
            if share < -1e-9 and instance.costs[site] <= left:
                chosen.append(site)
                left -= instance.costs[site]
        return sorted(chosen)

    class Reporter(Extension):  # type: ignore[misc]
        def miditer(self) -> None:
            report_incumbent(rounded(self.opt))

    # The penalty for disagreeing on a site is a tenth of the average site's share of a blackout.
    rho = (instance.grid.blackout_cost or 1.0) / len(instance.sites) / 10
    options = {"solver_name": "highs", "PHIterLimit": _HEDGING_ROUNDS, "defaultPHrho": rho, "convthresh": 1e-4}
    options |= {"iter0_solver_options": _HEDGING_HIGHS, "iterk_solver_options": _HEDGING_HIGHS, "verbose": False}
    options |= {"linearize_proximal_terms": True, "linearize_binary_proximal_terms": True, "display_progress": False}
    given = {"scenario_creator_kwargs": {"instance": instance}, "extensions": Reporter}
    method = PH(options, scenario_names(instance), scenario_creator, **given)
    local = method.local_scenarios
    bound = method.ph_main(finalize=False)[2]
    placement = rounded(method)
    for scenario in local.values():
        for site, unit in scenario.unit.items():
            unit.fix(site in placement)
    method.solve_loop(_HEDGING_HIGHS, dis_W=True, dis_prox=True)
    method.disable_W_and_prox()
    return {"placement": placement, "objective": method.Eobjective(), "bound": bound, "status": "feasible"}


def serve(address: str) -> None:
    """Each rank waits on a connection of its own, since a wait inside MPI would keep a core busy."""
    from mpi4py import MPI

    methods = {"l_shaped": l_shaped, "progressive_hedging": progressive_hedging}
    with Client(address, authkey=bytes.fromhex(environ["MESBENCH_RANK_KEY"])) as connection:
        connection.send((MPI.COMM_WORLD.rank, MPI.COMM_WORLD.size))
        while True:
            name, instance = connection.recv()
            try:
                connection.send(solved_in_unit(methods[name], instance))
            except Exception as error:
                connection.send(traceback.format_exception_only(error)[-1].strip())


if __name__ == "__main__":
    serve(sys.argv[1])
