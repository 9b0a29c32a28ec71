"""CPLEX's XML and Gurobi's JSON."""

from typing import Any
from xml.etree import ElementTree

from mesbench.problem.errors import InputError
from mesbench.solvers.solutions.claims import Claim, Stated, status_of

GUROBI_STATUSES: dict[float, str] = {
    2: "optimal",
    3: "infeasible",
    4: "infeasible",
    5: "unbounded",
    6: "cutoff limit",
    7: "iteration limit",
    8: "node limit",
    9: "time limit",
    10: "solution limit",
    11: "interrupted",
    12: "numerical trouble",
    13: "suboptimal",
    14: "interrupted",  # written while the run went on
    15: "objective limit",
    16: "work limit",
    17: "memory limit",
}


def cplex(text: str) -> Claim:
    """Of a solution pool, the incumbent."""
    if "<!DOCTYPE" in text:  # entities can make a small file huge
        raise InputError("XML with a DOCTYPE, not a CPLEX solution")
    try:
        solutions = list(ElementTree.fromstring(text.lstrip()).iter("CPLEXSolution"))
    except ElementTree.ParseError as error:
        raise InputError(f"invalid XML: {error}") from None
    if not solutions:
        raise InputError("XML, but not a CPLEX solution")
    if len(solutions) > 1:
        solutions = [item for item in solutions if item.find("header[@solutionName='incumbent']") is not None]
        if len(solutions) != 1:
            raise InputError("several solutions, and no single one is the incumbent; write only one")
    header = next(solutions[0].iter("header"), ElementTree.Element("header"))
    words = header.get("solutionStatusString")
    objective = header.get("objectiveValue")
    if not words:
        raise InputError("header: no solutionStatusString; is this a MIP start, not a solution?")
    claim = Claim(status_of(words), has_solution="no integer solution" not in words and objective is not None)
    claim.objective = Stated("objectiveValue", objective or "")
    for number, variable in enumerate(solutions[0].iter("variable"), 1):
        if not (name := variable.get("name")):
            raise InputError(f"variable {number}: has no name")
        claim.add(name, f"variable {number}", variable.get("value", ""))
    return claim


def gurobi(data: dict[str, Any]) -> Claim:
    """Older versions write numbers as strings."""
    info = data.get("SolutionInfo")
    variables = data.get("Vars", [])
    if not isinstance(info, dict) or "Status" not in info or not isinstance(variables, list):
        raise InputError("Gurobi's JSON should have SolutionInfo with a Status, and a list of Vars")
    code = Stated("Status", str(info["Status"])).value()
    claim = Claim(GUROBI_STATUSES.get(code, f"unknown ({code:g})"))
    claim.has_solution = "ObjVal" in info and Stated("SolCount", str(info.get("SolCount", 1))).value() > 0
    claim.objective = Stated("ObjVal", str(info.get("ObjVal")))
    if "ObjBound" in info:
        claim.bound = Stated("ObjBound", str(info["ObjBound"]))
    for place, variable in enumerate(variables):
        if not isinstance(variable, dict) or not {"VarName", "X"} <= variable.keys():
            raise InputError(f"Vars[{place}]: should have VarName and X; with tags, Gurobi leaves out the names")
        claim.add(str(variable["VarName"]), f"Vars[{place}]", str(variable["X"]))
    return claim
