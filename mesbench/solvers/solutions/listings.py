"""A name and a value on each line: HiGHS's raw and sparse styles, Gurobi's .sol, SCIP and MIPLIB."""

import re

from mesbench.solvers.solutions.claims import Claim, Line, Stated, status_of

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


def read(lines: list[Line]) -> Claim:
    facts, others = facts_of(_primal_part(lines))
    claim = claim_of(facts)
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


def facts_of(lines: list[Line]) -> tuple[dict[str, Stated], list[Line]]:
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


def claim_of(facts: dict[str, Stated]) -> Claim:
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
