"""Solution files that solvers write for our exports."""

from collections.abc import Sequence

from mesbench.files.documents import parse_json
from mesbench.problem.answer import Answer
from mesbench.solvers.solutions import listings, reports, trees
from mesbench.solvers.solutions.claims import Claim, Line, unit_name


def parse_solution(text: str, sites: Sequence[int] | None = None) -> Answer:
    """A file that names no variable needs `sites`."""
    return parse_claim(text, None if sites is None else list(map(unit_name, sites))).answer()


def parse_claim(text: str, columns: Sequence[str] | None = None) -> Claim:
    """`columns` names the model's first columns, for a file that only numbers them."""
    claim = _as_written(text, columns)
    claim.allow_for_gap()
    return claim


def _as_written(text: str, columns: Sequence[str] | None) -> Claim:
    if text.lstrip().startswith("{"):
        return trees.gurobi(parse_json(text))
    if text.lstrip().startswith("<"):
        return trees.cplex(text)
    lines = [Line(number, " ".join(line.split())) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    return reports.read_named(lines, columns) or listings.read(lines)
