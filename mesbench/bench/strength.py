"""How large and how tight formulations are: size, LP bound, and branch-and-bound nodes."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from mesbench.bench.latex import latex_table
from mesbench.candidates.candidate import Candidate
from mesbench.candidates.isolation import Isolated
from mesbench.files.ownership import own_file
from mesbench.files.text import write_table, write_text
from mesbench.library import catalogue
from mesbench.library.known import Known
from mesbench.problem.errors import InputError, SolverUnavailable
from mesbench.problem.tolerance import DEFAULT, Scale
from mesbench.reference.common import objective_unit
from mesbench.solvers.backend import Claimed, without_columns
from mesbench.solvers.endings import stop_status
from mesbench.solvers.matrix.model import Matrix
from mesbench.solvers.solver_process import SolverProcess

HEADER = ["instance", "formulation", "variables", "integers", "constraints", "nonzeros", "LP bound", "gap (%)", "nodes"]
METHOD = (
    "Sizes and the LP bound are those of the model as written, before any presolve. The gap is the LP bound's "
    "distance from the certified optimum, over that optimum. A count of nodes with + is that at a limit or a gap."
)
_GRACE_SECONDS = 30
_STOPS = ("feasible", "time_limit", "other_limit")


class Row(NamedTuple):
    """`status` is `optimal`, one of _STOPS, `skipped`, `error` or `wrong`; `detail` says why for the last three."""

    formulation: str
    instance: str
    variables: int | None = None
    integers: int | None = None
    constraints: int | None = None
    nonzeros: int | None = None
    lp_bound: float | None = None
    lp_gap: float | None = None
    nodes: int | None = None
    optimum: float | None = None
    status: str = "optimal"
    detail: str = ""
    solver: str = ""

    @property
    def label(self) -> str:
        return self.formulation

    @property
    def verdict(self) -> str:
        return self.status

    @property
    def is_judged(self) -> bool:
        """Whether its optimum, or at least its LP bound, was held against the certified optimum."""
        return self.status in ("optimal", "wrong") or self.lp_bound is not None

    @property
    def cells(self) -> list[str]:
        def shown(value: Any, style: str) -> str:
            return "-" if value is None else format(value, style)

        sizes = (shown(size, ",") for size in (self.variables, self.integers, self.constraints, self.nonzeros))
        gap = shown(None if self.lp_gap is None else 100 * self.lp_gap, "z.2f")
        nodes = shown(self.nodes, ",") + "+" * (self.nodes is not None and self.status in _STOPS)
        return [self.instance, self.formulation, *sizes, shown(self.lp_bound, "z,.2f"), gap, nodes]


class _Bench(NamedTuple):
    name: str
    caller: Isolated
    solver: SolverProcess
    seconds: float

    def row(self, instance_name: str, known: Known) -> Row:
        row = Row(
            self.name, instance_name, optimum=known.optimum, solver=(self.caller.solver or {}).get("description", "")
        )
        call, formulation = self.caller.formulate(known.instance)
        if not formulation:
            is_fault = call.ending not in ("unavailable", "timeout", "memory")
            return row._replace(status="error" if is_fault else "skipped", detail=call.detail)
        matrix = formulation.matrix
        optimum = known.optimum
        row = row._replace(variables=matrix.width, integers=int(matrix.integer.sum()))
        row = row._replace(constraints=formulation.constraints, nonzeros=formulation.nonzeros)
        relaxed, whole = (
            self._solved(each, objective_unit(known.instance.grid)) for each in (matrix.relaxed(), matrix)
        )
        if relaxed.status == "optimal" and relaxed.objective is not None:
            row = row._replace(lp_bound=relaxed.objective, lp_gap=1 - relaxed.objective / optimum if optimum else 0.0)
        status, detail = _status(relaxed, whole, optimum, DEFAULT.slack(optimum, Scale.of(known.instance.grid)))
        return row._replace(nodes=whole.nodes, status=status, detail=detail)

    def _solved(self, matrix: Matrix, unit: float) -> Claimed:
        options = (self.caller.solver or {}).get("options", {})
        scaled = replace(matrix, cost=matrix.cost / unit)
        if matrix.width:
            claimed = self.solver.solve(scaled, options, self.seconds + _GRACE_SECONDS, self.seconds)
        else:
            claimed = without_columns(matrix)
        return claimed._replace(
            objective=None if claimed.objective is None else claimed.objective * unit + matrix.offset
        )


def _status(relaxed: Claimed, whole: Claimed, optimum: float, slack: float) -> tuple[str, str]:
    """A bound above the optimum would look strong, so it must not pass unremarked."""
    advice = f", but the optimum is {optimum:.10g}; run `mesbench verify` on it"
    if relaxed.status == "optimal" and (relaxed.objective or 0.0) > optimum + slack:
        return "wrong", f"its LP bound is {relaxed.objective:.10g}{advice}"
    if whole.status in ("infeasible", "unbounded"):
        return "wrong", f"it is {whole.status}{advice}"
    error = -math.inf if whole.objective is None else optimum - whole.objective
    if (abs(error) if whole.status == "optimal" else error) > slack:
        return "wrong", f"its objective is {whole.objective:.10g}{advice}"
    for claimed in (relaxed, whole):
        if claimed.status in ("failed", "crashed", "unlicensed"):
            return "skipped" if claimed.status == "unlicensed" else "error", claimed.detail
    if whole.status == "hung":
        return "time_limit", ""
    return stop_status(whole.detail) if whole.status == "stopped" else whole.status, ""


def measure_strength(
    candidates: dict[str, Candidate], instances: Sequence[str], seconds: float, progress: Callable[[int, int], None]
) -> list[Row]:
    """`seconds` are for building each model, for its LP, and for its MILP."""
    known = {name: Known(catalogue.load(name)) for name in catalogue.expand(list(instances))}
    if unsolved := [name for name, each in known.items() if each.record]:
        raise InputError(f"{unsolved[0]}: is open, and an LP gap needs the optimum")
    with ExitStack() as stack:
        benches = []
        rows = list[Row]()
        for name, candidate in candidates.items():
            caller = stack.enter_context(Isolated(candidate, seconds))
            if (trouble := caller.start()) and trouble.ending == "unavailable":
                raise SolverUnavailable(trouble.detail)
            assert candidate.solver
            benches.append(_Bench(name, caller, stack.enter_context(SolverProcess(candidate.solver)), seconds))
        for instance_name, each in known.items():
            for bench in benches:
                progress(len(rows), len(known) * len(benches))
                rows.append(bench.row(instance_name, each))
    return rows


def notes(rows: Sequence[Row]) -> list[str]:
    troubles = [f"{row.status}: {row.formulation} on {row.instance}: {row.detail}" for row in rows if row.detail]
    return [*troubles, *dict.fromkeys(f"Solver: {row.solver}" for row in rows if row.solver)]


def strength_paths(folder: Path) -> list[Path]:
    return [folder / "strength.csv", folder / "strength.tex"]


def write_strength(rows: Sequence[Row], folder: Path) -> list[Path]:
    paths = strength_paths(folder)
    with own_file(paths[0]) as draft:
        write_table(draft, Row._fields, rows)
    caption = " ".join([METHOD, *(f"{note}." for note in notes(rows))])
    with own_file(paths[1]) as draft:
        write_text(draft, latex_table(HEADER, [row.cells for row in rows], caption))
    return paths
