"""The names and defaults that users choose from. Free of imports, since `--help` needs them."""

METHODS = ("exact", "paper", "compact")
FORMULATIONS = (*METHODS, "perspective")
SOLVER_PACKAGES = {"highs": "highspy", "gurobi": "gurobipy", "scip": "pyscipopt"}
SOLVERS = tuple(SOLVER_PACKAGES)
MODEL_PLACEHOLDERS = ("{mps}", "{lp}")  # in a solver's command
# Well-known methods, and the function behind each.
BASELINES = {
    "greedy": "mesbench.bench.baselines.greedy:solve",
    "benders": "mesbench.bench.baselines.benders:solve",
    "scip-benders": "mesbench.bench.baselines.scip_benders:solve",
    "l-shaped": "mesbench.bench.baselines.mpi_launcher:l_shaped",
    "progressive-hedging": "mesbench.bench.baselines.mpi_launcher:progressive_hedging",
}
READY_CANDIDATES = {"plain": "mesbench.reference.plain:solve", **BASELINES}
DEFAULT_TIMEOUT = 20.0  # seconds that `verify` waits for one answer
