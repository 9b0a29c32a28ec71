"""No solver is accused for stopping, and a false claim is still caught."""

import json
import random
import sys

import numpy as np
import pytest

from mesbench.candidates.methods import _exact_on
from mesbench.formulations.building import solve_milp
from mesbench.problem.instance import Instance
from mesbench.runtime.shell import command_line
from mesbench.solvers.backend import Claimed
from mesbench.solvers.choice import Solver
from mesbench.solvers.endings import Gap, cbc_ran_out_of_time
from mesbench.solvers.evidence.judging import Leniency, judge
from mesbench.solvers.trial_model import MATRIX
from tests.matrices import solved_by
from tests.support import CBC, GLPK

GUROBI, SCIP = pytest.mark.needs("gurobipy"), pytest.mark.needs("pyscipopt")
OPTIMUM = np.array([1.0, 0, 0, 20])  # of MATRIX; a unit at the other bus costs 30

# As CBC 2.10.8, GLPK 5.0 and Gurobi write them.
CBC_INFEASIBLE = "Integer infeasible - objective value 10.00000000\n"
CBC_LOG = """\
seconds was changed from 1e+100 to {limit}
Cgl0000I Cut generators found to be infeasible! (or unbounded)
Pre-processing says infeasible or unbounded
Total time (CPU seconds):       0.24   (Wallclock seconds):       31.24
"""
CBC_ELAPSED = "Option for timeMode changed from cpu to elapsed\n"
CBC_SECOND_BEST = "{} - objective value 30\n1 unit_2 1 0\n2 s0_shed_1 30 0\n"
GLPK_SECOND_BEST = "s mip 3 4 f 30\nj 1 0\nj 2 1\nj 3 30\nj 4 0\n"
GLPK_GAP = "RELATIVE MIP GAP TOLERANCE REACHED; SEARCH TERMINATED\n"
GLPK_TIME = "TIME LIMIT EXCEEDED; SEARCH TERMINATED\n"
GUROBI_SECOND_BEST = "# Objective value = 30\nunit_2 1\ns0_shed_1 30\n"
REPLAY = """\
import os, sys
print({log!r}, flush=True)
open(sys.argv[2], "w").write({solution!r})
{end}
"""
RECORDED = {
    "cbc out of time": (CBC_INFEASIBLE, CBC_LOG.format(limit=0.17), "", "stopped", "stopped"),
    "cbc with CPU time to spare": (CBC_INFEASIBLE, CBC_LOG.format(limit=30), "", "infeasible", "false-infeasible"),
    "cbc out of wall time": (CBC_INFEASIBLE, CBC_ELAPSED + CBC_LOG.format(limit=30), "", "stopped", "stopped"),
    "cbc with no limit": (CBC_INFEASIBLE, CBC_LOG.partition("\n")[2], "", "infeasible", "false-infeasible"),
    "cbc within its gap": (CBC_SECOND_BEST.format("Optimal"), "", "-ratio 0.5", "feasible", "tolerated"),
    "cbc beyond its gap": (CBC_SECOND_BEST.format("Optimal"), "", "-ratio 0.1", "feasible", "false-optimal"),
    "cbc with no gap": (CBC_SECOND_BEST.format("Optimal"), "", "", "optimal", "false-optimal"),
    "cbc at an unseen gap": (CBC_SECOND_BEST.format("Optimal (within gap tolerance)"), "", "", "feasible", "stopped"),
    "glpk within its gap": (GLPK_SECOND_BEST, GLPK_GAP, "--mipgap 0.5", "feasible", "tolerated"),
    "glpk beyond its gap": (GLPK_SECOND_BEST, GLPK_GAP, "--mipgap 0.1", "feasible", "false-optimal"),
    "glpk out of time": (GLPK_SECOND_BEST, GLPK_TIME, "--mipgap 0.1", "stopped", "stopped"),
    "glpk out of time with nothing": ("s mip 3 4 u 0\n", GLPK_TIME, "", "stopped", "stopped"),
    "glpk failing": ("s mip 3 4 u 0\n", "", "", "failed", "failed"),
    "gurobi at a limit": (GUROBI_SECOND_BEST, "Node limit reached\n", "", "stopped", "stopped"),
    "gurobi at a limit with nothing": ("", "Time limit reached\n", "", "stopped", "stopped"),
    "gurobi at none": (GUROBI_SECOND_BEST, "", "", "optimal", "false-optimal"),
}


def replayed(folder, solution, log, options="", end=""):
    (folder / "replay.py").write_text(REPLAY.format(log=log, solution=solution, end=end))
    return f"{command_line([sys.executable, '-S', str(folder / 'replay.py')])} {{mps}} {{solution}} {options}"


@pytest.mark.parametrize(("solution", "log", "options", "status", "kind"), RECORDED.values(), ids=RECORDED)
def test_a_recorded_ending(solution, log, options, status, kind, tmp_path):
    command = replayed(tmp_path, solution, log, options)
    claimed, backend = solved_by(command, MATRIX, tmp_path), Solver(command, is_command=True).load()
    leniency = Leniency.under(backend.settings({}), backend.traits)
    assert (claimed.status, judge(MATRIX, OPTIMUM, claimed, leniency).kind) == (status, kind)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(
    ("log", "signal", "status"),
    [
        ("glp_alloc: memory allocation limit exceeded", "SIGABRT", "stopped"),
        ("", "SIGXCPU", "stopped"),
        ("", "SIGABRT", "crashed"),
        (GLPK_TIME, "SIGSEGV", "crashed"),
    ],
)
def test_a_program_that_is_killed(log, signal, status, tmp_path):
    command = replayed(tmp_path, "", log, end=f"import signal; signal.raise_signal(signal.{signal})")
    assert solved_by(command, MATRIX, tmp_path).status == status


@pytest.mark.parametrize(("seconds", "is_out"), [(9, True), (1, False)])
def test_a_silent_cbc_goes_by_our_clock(seconds, is_out):
    assert cbc_ran_out_of_time("", [("log", "0"), ("sec", "10")], seconds) == is_out


@pytest.mark.parametrize(
    ("objective", "bound", "gap", "status", "least"),
    [
        (100, None, Gap(0.2, 5), "feasible", 75),
        (-100, None, Gap(0.2), "feasible", -125),  # 25 is a fifth of the bound
        (100, 90, Gap(0.2), "feasible", 90),
        (100, 100, Gap(0.2), "optimal", 100),
        (100, None, Gap(1), "feasible", None),
        (100, 90, Gap(), "optimal", 90),
    ],
)
def test_what_optimal_claims_at_a_gap(objective, bound, gap, status, least):
    assert Claimed("optimal", objective, bound).within(gap)[:3] == (status, objective, least)


@pytest.fixture(scope="module")
def ring():
    """No solver proves its optimum at once."""
    rng, buses = random.Random(5), range(1, 15)
    grid = {
        "buses": [{"id": bus, "load": rng.randint(10, 60)} for bus in buses],
        "branches": [{"id": bus, "from": bus, "to": bus % 14 + 1, "reactance": 0.1} for bus in buses],
        "generators": [{"id": bus, "bus": bus, "capacity": rng.randint(40, 90)} for bus in buses],
    }
    return Instance.of(grid, [{"branches": sorted(rng.sample(buses, 6))} for _ in range(12)], budget=4)


def limits(mark, names, **statuses):
    return [
        pytest.param(f"{name},{option}", status, marks=mark)
        for name in names
        for status, options in statuses.items()
        for option in options.split()
    ]


@pytest.mark.parametrize(
    ("name", "status"),
    [
        *limits(
            (),
            ["highs", "appsi_highs"],
            time_limit="time_limit=0",
            feasible="mip_rel_gap=0.9",
            other_limit="mip_max_nodes=0",
        ),
        *limits(
            SCIP, ["scip", "scip_direct"], feasible="limits/gap=9", other_limit="limits/solutions=1 limits/memory=1"
        ),
        *limits(
            GUROBI,
            ["gurobi", "gurobi_direct"],
            time_limit="TimeLimit=0",
            feasible="MIPGap=0.9",
            other_limit="SolutionLimit=1 WorkLimit=0 MemLimit=0.00001",
        ),
        *limits(
            CBC, ["cbc"], time_limit="seconds=0", feasible="ratioGap=0.9", other_limit="maxSolutions=1 maxIterations=5"
        ),
        *limits(GLPK, ["glpk"], time_limit="tmlim=0"),
    ],
)
def test_a_real_solver_at_a_limit(name, status, ring, cli, tmp_path):
    answer = solve_milp(ring, "compact", Solver.named(name))
    for file, content in (("ring.json", ring), ("answer.json", answer)):
        (tmp_path / file).write_text(json.dumps(content.to_dict()))
    assert answer.status == status
    assert cli("check", "ring.json", "answer.json", "--json").json["verdict"] in ("correct", "suboptimal")


@SCIP
@pytest.mark.parametrize(("option", "status"), [("limits/absgap=1e19", "feasible"), ("limits/nodes=0", "other_limit")])
def test_the_engine_passes_on_why_its_solver_stopped(option, status, ring):
    assert _exact_on(Solver.named(f"scip,{option}"), None, None, ring).status == status


@GLPK
def test_bench_does_not_call_glpks_gap_a_timeout(cli):
    ran = cli(
        "bench", "paper/glpk,mipgap=0.9", "--instances", "rts24-e1-s10", "--repeats", 1, "--time-limit", 1e6, "--json"
    )
    [run] = ran.json["runs"]
    assert (run["status"], run["verdict"] in ("correct", "suboptimal")) == ("feasible", True)


@pytest.mark.parametrize(("option", "status"), [("mip_rel_gap=0.9", "feasible"), ("mip_max_nodes=0", "other_limit")])
def test_strength_tells_a_stop_from_a_timeout_and_keeps_the_lp_bound(option, status, ring, cli, tmp_path):
    (tmp_path / "ring.json").write_text(json.dumps(ring.to_dict()))
    [row] = cli("strength", f"compact/highs,{option}", "--instances", "ring.json", "--json").json["rows"]
    assert row["status"] == status
    assert 0 <= row["lp_bound"] <= row["optimum"]
