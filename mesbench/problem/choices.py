"""The names that users choose from. Free of imports, since the command line's help needs them."""

METHODS = ("exact", "paper", "compact")
SOLVER_PACKAGES = {"highs": "highspy", "gurobi": "gurobipy", "scip": "pyscipopt"}
SOLVERS = tuple(SOLVER_PACKAGES)
