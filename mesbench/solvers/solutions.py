"""Reading the solution files that solvers write for our exports. Each format is told by its content."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any
from xml.etree import ElementTree

from mesbench.files.documents import parse_json
from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError
from mesbench.solvers.claims import Claim, Line, Stated, status_of, unit_name
from mesbench.solvers.endings import GUROBI_STATUSES

_FACTS = {
    "objective": r"(?:=obj=|(?:#\s*)?objective(?: value\s*[=:]?|\s*[=:]|\s))\s*(\S+)",
    "bound": r"objective[_ ]bound\s*:?\s*(\S+)",
    "status": r"(?:#\s*)?(?:(?:model|solution) status\s*:?|status\s*[:=])\s*(.*)",
    "infeasibility": r"(=infeas=).*",
    "lack of a solution": r"(none|no solution available)",
    "feasibility": r"((?:in)?feasible)",
    "gap": r"mip[_ ]rel[_ ]gap\s*:?\s*(.*)",
}
_FACT = re.compile("|".join(_FACTS.values()), re.IGNORECASE)
_COUNT = re.compile(r"#\s*Columns\s+-?([0-9]{1,12})(?:\s+sparse)?", re.IGNORECASE)
# After the value, HiGHS's sparse style has the column's index, and SCIP its cost.
_VALUE = re.compile(r"(\S+)\s+(\S+)(?:\s+\d+|\s+\(obj:.*)?")
_CBC_HEAD = re.compile(r"(.*) - objective value\s+(\S+)", re.IGNORECASE)
_CBC_ROW = re.compile(r"(?:\*\*\s*)?\d+\s+(\S+)\s+(\S+)(?:\s+\S+)?")  # ** marks a value out of its bounds
_GLPK_ROW = re.compile(r"(\d+)\s+(\S+)\s+(?:(?:\*|B|N[LUFS])\s+)?(\S+).*")
_RAW_HEAD = re.compile(r"s\s+(mip|bas|ipt)\s+\d+\s+([0-9]{1,12})\s+([a-z](?:\s+[a-z])?)\s+(\S+)")
_RAW_STATUSES = {"o": "optimal", "f f": "optimal", "f": "feasible", "n": "infeasible"}
_RAW_ROW = re.compile(r"j\s+(\d+)\s+(?:[a-z]\s+)?(\S+).*")
_HIGHS_ROW = re.compile(r"(\d+)\s+(?:[A-Z]{2}\s+)?\S+\s+\S+\s+(\S+)\s+(?:\S+\s+){0,2}(\S+)")
_WITHOUT_OBJECTIVE = {
    r"\d+ \d+ : Number of columns.*": "HiGHS's old style has no objective; write one of the styles 0 to 4",
    r"name,solution": "CBC's csv style has no objective; leave out `printingOptions csv`",
}


def parse_solution(text: str, sites: Sequence[int] | None = None) -> Answer:
    """A file that names no variable needs `sites`."""
    return parse_claim(text, None if sites is None else list(map(unit_name, sites))).answer()


def parse_claim(text: str, columns: Sequence[str] | None = None, sign: float = 1) -> Claim:
    """`columns` names the model's first columns, for a file that only numbers them. `sign` is −1 for a maximum."""
    claim = _as_written(text, columns)
    claim.allow_for_gap(sign)
    return claim


def _as_written(text: str, columns: Sequence[str] | None) -> Claim:
    if text.lstrip().startswith("{"):
        return gurobi_json(parse_json(text))
    if text.lstrip().startswith("<"):
        return _cplex_xml(text)
    lines = [Line(number, " ".join(line.split())) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    return _numbered_columns(lines, columns) or _names_and_values(lines)


def _cplex_xml(text: str) -> Claim:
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


def gurobi_json(data: dict[str, Any]) -> Claim:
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


def _names_and_values(lines: list[Line]) -> Claim:
    """HiGHS's raw and sparse styles, Gurobi's .sol, SCIP and MIPLIB."""
    facts, others = _facts_of(_primal_part(lines))
    claim = _claim_of(facts)
    if claim.has_solution and claim.objective:
        if "feasibility" in facts and not any(_COUNT.fullmatch(line.text) for line in lines):
            raise lines[-1].error("no line '# Columns' follows HiGHS's objective; is the file cut short?")
        for line in others:
            if not (found := _VALUE.fullmatch(line.text)):
                raise line.error(f"should be a variable's name and value, not {line.text[:40]!r}")
            claim.add(found[1], line.place, found[2])
    elif not claim.has_solution and (claim.objective or others) and "status" not in facts:
        raise lines[0].error("the file says that there is no solution, and yet gives one")
    return claim


def _facts_of(lines: list[Line]) -> tuple[dict[str, Stated], list[Line]]:
    """The status, the objective and their like, by name; and the other lines that are no comments."""
    facts: dict[str, Stated] = {}
    others = []
    remaining = iter(lines)
    for line in remaining:
        if found := _FACT.fullmatch(line.text):
            group = found.lastindex or 1
            # HiGHS puts the status on the line below.
            fact = list(_FACTS)[group - 1]
            word = found[group] or next(remaining, Line(0, "")).text
            if not word or word.startswith("#"):
                raise line.error(f"the {fact} is missing")
            if facts.setdefault(fact, Stated(line.place, word)).place != line.place:
                raise line.error(f"a second {fact}; does the file hold several solutions?")
        elif not line.text.startswith("#"):
            others.append(line)
    return facts, others


def _claim_of(facts: dict[str, Stated]) -> Claim:
    claim = Claim(objective=facts.get("objective"), bound=facts.get("bound"), states_status="status" in facts)
    if "infeasibility" in facts:
        return Claim("infeasible", has_solution=False)
    if "lack of a solution" in facts:
        claim.status = "unknown"
        claim.has_solution = False
    if "status" in facts:
        claim.status = status_of(facts["status"].word)
    if claim.status != "optimal":
        is_infeasible = "feasibility" in facts and facts["feasibility"].word.lower() == "infeasible"
        if is_infeasible or not claim.objective or claim.objective.word.lower() == "inf":
            claim.has_solution = False
    return claim


def _primal_part(lines: list[Line]) -> list[Line]:
    """HiGHS repeats every name in its dual and basis blocks: only the first Columns block holds the values."""
    ends = (place for place, line in enumerate(lines) if re.match(r"#\s*(Rows \d|Dual solution|Basis$)", line.text))
    end = next(ends, len(lines))
    for line in lines[end:]:
        if line.text.lower().startswith("model status"):
            raise line.error("a second status; does the file hold several solutions?")
    for place, line in enumerate(lines[:end]):
        if (counted := _COUNT.fullmatch(line.text)) and int(counted[1]) != (count := end - place - 1):
            raise line.error(f"announces {counted[1]} columns, but {count} follow")
    return lines[:end]


def _numbered_columns(lines: list[Line], names: Sequence[str] | None) -> Claim | None:
    """CBC's file, GLPK's two, and HiGHS's pretty style; None for any other."""
    for line in lines[:10]:
        for pattern, cause in _WITHOUT_OBJECTIVE.items():
            if re.fullmatch(pattern, line.text):
                raise line.error(cause)
    if head := next(filter(None, (_RAW_HEAD.fullmatch(line.text) for line in lines[:20])), None):
        return _glpk_raw(head, lines, names)
    if not lines:
        return None
    if head := _CBC_HEAD.fullmatch(lines[0].text):
        return _cbc(head[1], Stated(lines[0].place, head[2]), lines[1:])
    if lines[0].text.startswith("Problem:"):
        return _glpk(lines)
    return _highs(lines) if lines[0].text == "Columns" else None


def _cbc(words: str, objective: Stated, lines: list[Line]) -> Claim:
    claim = Claim(status_of(words), objective=objective, may_be_out_of_time=words.lower() == "integer infeasible")
    # With no integer solution, CBC writes the relaxation's.
    claim.has_solution = "no integer solution" not in words and "unknown" not in claim.status
    if claim.status == "iteration limit" and any(line.text.startswith("**") for line in lines):
        claim.has_solution = False  # an iterate of its first LP
    for line in lines:
        if not (found := _CBC_ROW.fullmatch(line.text)):
            raise line.error(f"should be a variable's index, name and value, not {line.text[:40]!r}")
        claim.add(found[1], line.place, found[2])
    return claim


def _glpk(lines: list[Line]) -> Claim:
    def stated(key: str, pattern: str) -> Stated:
        found = [(line, match) for line in lines if (match := re.fullmatch(rf"{key}:\s*{pattern}", line.text))]
        if len(found) != 1:
            raise lines[0].error(f"GLPK's report should have one line '{key}:', but has {len(found)}")
        return Stated(found[0][0].place, found[0][1][1])

    words = stated("Status", "(.+)").word
    claim = Claim(status_of(words), has_solution=not re.search("UNDEFINED|INTERMEDIATE|UNBOUNDED", words))
    if "INTERMEDIATE" in words:  # the simplex method stopped before it was feasible
        claim.status = "undefined"
    if claim.has_solution and claim.status != "infeasible":
        claim.objective = stated("Objective", r"(?:\S+\s*=\s*)?(\S+)\s+\(MINimum\)")
        start = next((place for place, line in enumerate(lines) if "Column name" in line.text), len(lines))
        for line, found in _numbered(_unwrapped(lines[start + 2 :]), _GLPK_ROW, first=1):
            claim.add(found[2], line.place, found[3])
        count = stated("Columns", r"([0-9]{1,12})\b.*")
        if len(claim.values) != int(count.word):
            raise lines[-1].error(f"{count.place} announces {count.word} columns, but {len(claim.values)} follow")
    return claim


def _unwrapped(lines: list[Line]) -> Iterator[Line]:
    """The rows of GLPK's table, which puts a long name on a line of its own."""
    remaining = iter(lines)
    for line in takewhile(lambda line: line.text[0].isdigit(), remaining):
        is_wrapped = len(line.text.split()) == 2
        yield Line(line.number, f"{line.text} {next(remaining, Line(0, '')).text}") if is_wrapped else line


def _glpk_raw(head: re.Match[str], lines: list[Line], names: Sequence[str] | None) -> Claim:
    """This style names no variable. Every export has the units as its first columns."""
    line, *more = (line for line in lines if _RAW_HEAD.fullmatch(line.text))
    if more:
        raise more[0].error("a second status; does the file hold several solutions?")
    letters = " ".join(head[3].split())
    status = _RAW_STATUSES.get(letters) or _RAW_STATUSES.get(letters[0], "undefined")
    claim = Claim(status, has_solution=status in ("optimal", "feasible"), objective=Stated(line.place, head[4]))
    if not claim.has_solution:
        return claim
    if names is None:
        raise line.error("GLPK's raw style names no variable, and cannot be read without the instance")
    columns = list(_numbered((line for line in lines if line.text[0] == "j"), _RAW_ROW, first=1))
    if len(columns) != int(head[2]):
        raise line.error(f"announces {head[2]} columns, but {len(columns)} follow")
    if len(columns) < len(names):
        raise line.error(f"{len(columns)} columns are too few for the {len(names)} sites of the instance")
    for name, (line, found) in zip(names, columns, strict=False):
        claim.add(name, line.place, found[2])
    return claim


def _highs(lines: list[Line]) -> Claim:
    facts, others = _facts_of(lines)
    if "status" not in facts:
        raise lines[-1].error("HiGHS's pretty style ends with the status and the objective; is the file cut short?")
    claim = _claim_of(facts)
    if claim.has_solution and claim.status != "infeasible":
        for line, found in _numbered(takewhile(lambda line: line.text != "Rows", others[2:]), _HIGHS_ROW, first=0):
            claim.add(found[3], line.place, found[2])
    return claim


def _numbered(lines: Iterator[Line], row: re.Pattern[str], first: int) -> Iterator[tuple[Line, re.Match[str]]]:
    for index, line in enumerate(lines, first):
        if not (found := row.fullmatch(line.text)) or found[1] != str(index):
            raise line.error(f"should give column {index}, not {line.text[:40]!r}")
        yield line, found
