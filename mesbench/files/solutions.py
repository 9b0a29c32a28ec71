"""Solution files that HiGHS, Gurobi, SCIP and MIPLIB's tools write for our exports."""

import math
import re
from typing import NamedTuple

from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError

_OBJECTIVE = re.compile(r"(?:=obj=|(?:#\s*)?objective(?: value)?\s*[=:]?)\s*(\S+)", re.IGNORECASE)
_STATUS = re.compile(r"(?:model|solution) status\s*:?\s*(.*)", re.IGNORECASE)
_UNIT = re.compile(r"unit_(m?\d+)")
_OURS = re.compile(r"unit_m?\d+|constant|ONE_VAR_CONSTANT|(s\d+_)?(shed|flow|angle|output|lit|c|[nvr]_[a-z]+)_m?\d\w*")


class _Line(NamedTuple):
    number: int
    text: str

    def value(self, word: str) -> float:
        try:
            if math.isfinite(value := float(word)):
                return value
        except ValueError:
            pass
        raise InputError(f"line {self.number}: {word[:30]!r} is not a finite number")


def parse_solution(text: str) -> Answer:
    """A file that states no status is taken to claim optimality."""
    lines = [_Line(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    status = _status(lines)
    if status != "optimal" and not any(_OURS.search(line.text) for line in lines if "_" in line.text):
        return Answer(placement=(), objective=None, status=status)
    stated = next(((line, found[1]) for line in lines if (found := _OBJECTIVE.fullmatch(line.text))), None)
    if stated is None:
        raise InputError("neither a JSON answer nor a HiGHS, Gurobi, SCIP or MIPLIB solution with an objective")
    values = _values(lines)
    if values and not any(_OURS.fullmatch(name) for name in values):
        raise InputError(f"the variables, such as {next(iter(values))[:30]!r}, are not those of `mesbench export`")
    placement = []
    for name, (line, word) in values.items():
        if unit := _UNIT.fullmatch(name):
            if min(abs((value := line.value(word)) - whole) for whole in (0, 1)) > 1e-4:
                raise InputError(f"line {line.number}: {name} is {value:g}, not 0 or 1; was only the LP solved?")
            placement += [int(unit[1].replace("m", "-"))] * round(value)
    return Answer(placement=tuple(sorted(placement)), objective=stated[0].value(stated[1]), status=status)


def _status(lines: list[_Line]) -> str:
    for place, line in enumerate(lines):
        if line.text.lower().startswith(("=infeas=", "no solution available")):
            return "infeasible"
        if found := _STATUS.fullmatch(line.text):
            words = (found[1] or "".join(after.text for after in lines[place + 1 : place + 2])).lower()
            return "optimal" if words.startswith("optimal") or "gap limit" in words else words
    return "optimal"


def _values(lines: list[_Line]) -> dict[str, tuple[_Line, str]]:
    # HiGHS repeats every name in its dual and basis blocks: only the first Columns block holds the values.
    for place, line in enumerate(lines):
        if counted := re.fullmatch(r"#\s*Columns\s+-?(\d+)", line.text):
            lines = lines[place + 1 : place + 1 + int(counted[1])]
            if len(lines) < int(counted[1]):
                raise InputError(f"line {line.number}: announces {counted[1]} columns, but the file ends first")
            break
        if line.text == "Columns":
            raise InputError(f"line {line.number}: HiGHS's pretty style rounds its numbers; write style 0 or 4")
    values = {}
    for line in lines:
        if not (line.text.startswith(("#", "=")) or _OBJECTIVE.fullmatch(line.text) or _STATUS.fullmatch(line.text)):
            name, *rest = line.text.split()
            values[name] = line, rest[0] if rest else ""
    return values
