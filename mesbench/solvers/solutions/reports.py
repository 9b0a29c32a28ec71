"""Numbered columns: CBC's solution file, GLPK's two, and HiGHS's pretty style."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

from mesbench.solvers.solutions import listings
from mesbench.solvers.solutions.claims import Claim, Line, Stated, status_of, unit_name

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


def read(lines: list[Line], sites: Sequence[int] | None) -> Claim | None:
    return read_named(lines, None if sites is None else list(map(unit_name, sites)))


def read_named(lines: list[Line], names: Sequence[str] | None) -> Claim | None:
    """None if the file is of none of these kinds. `names` are those of the model's first columns."""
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
    facts, others = listings.facts_of(lines)
    if "status" not in facts:
        raise lines[-1].error("HiGHS's pretty style ends with the status and the objective; is the file cut short?")
    claim = listings.claim_of(facts)
    if claim.has_solution and claim.status != "infeasible":
        for line, found in _numbered(takewhile(lambda line: line.text != "Rows", others[2:]), _HIGHS_ROW, first=0):
            claim.add(found[3], line.place, found[2])
    return claim


def _numbered(lines: Iterator[Line], row: re.Pattern[str], first: int) -> Iterator[tuple[Line, re.Match[str]]]:
    for index, line in enumerate(lines, first):
        if not (found := row.fullmatch(line.text)) or found[1] != str(index):
            raise line.error(f"should give column {index}, not {line.text[:40]!r}")
        yield line, found
