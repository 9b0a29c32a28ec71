"""The models of the pack, each as one run: those that have caught a solver, and some of the library's."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from mesbench.files.documents import read_json
from mesbench.formulations.export import exported_matrix, model_of
from mesbench.fuzz.runs import Origin
from mesbench.fuzz.sides import Run, Sides
from mesbench.library import catalogue
from mesbench.problem.errors import SolverError
from mesbench.runtime.deadline import Deadline
from mesbench.solvers.backend import Options
from mesbench.solvers.choice import Solver
from mesbench.solvers.evidence import check
from mesbench.solvers.evidence.examiner import Case
from mesbench.solvers.evidence.witness import as_floats
from mesbench.solvers.evidence.work import Work
from mesbench.solvers.matrix.disguises import Solved
from mesbench.solvers.matrix.from_file import read_model
from mesbench.verify.solved_models import point_at

CAUGHT = catalogue.FOLDER / "caught"
_ALSO = {
    "compact": ("rts24-e2-s500", "rts73-e8-s80", "activ200-e12-s60", "ieee300-e5-s30"),
    "paper": ("rts24-e1-s10", "as30-e2-s40", "ieee57-e2-s20"),
    "exact": ("goc500-e5-s300", "goc500-e7-s1500", "goc500-b6-s600", "ieee300-b20-s500-mix95"),
}


class _Replay(ABC):
    runs = 1

    @property
    @abstractmethod
    def pack_name(self) -> str: ...

    def traced(self, run: int, sides: Sides, fails: Callable[[Case], bool], work: Work) -> Origin:
        return Origin(f"`{self.pack_name}.mps` of its pack")


@dataclass(frozen=True)
class Caught(_Replay):
    name: str
    release: str  # the one that it caught, as in `highs 1.14.0`
    kind: str
    options_text: str
    optimum: float

    @property
    def pack_name(self) -> str:
        return f"caught-{self.name}"

    @property
    def path(self) -> Path:
        return CAUGHT / f"{self.name}.mps"

    @property
    def solver(self) -> str:
        return self.release.split()[0]

    @property
    def options(self) -> Options:
        """Those that the fault needs."""
        return dict(Solver.named(f"{self.solver},{self.options_text}".rstrip(",")).options)

    def solved(self) -> Solved:
        """With the file's names and order, on which a fault may depend."""
        matrix = read_model(self.path)
        return matrix, as_floats(matrix, check.read_point(self.path.with_suffix(".sol").read_text("ascii")))

    def tried(self, sides: Sides, runs: int, deadline: Deadline) -> Iterator[Run]:
        """Another solver runs at its defaults, and so does a release that lacks an option."""
        has_options = sides.family == self.solver and sides.take(self.options)
        yield sides.attempt(Case(*self.solved(), self.options if has_options else {}))


@dataclass(frozen=True)
class FromLibrary(_Replay):
    instance: str
    formulation: str

    @property
    def pack_name(self) -> str:
        return f"{self.instance}-{self.formulation}"

    @property
    def optimum(self) -> float:
        return catalogue.solutions()[self.instance].optimum

    def tried(self, sides: Sides, runs: int, deadline: Deadline) -> Iterator[Run]:
        matrix = exported_matrix(model_of(catalogue.load(self.instance), self.formulation))
        point = point_at(matrix, tuple(catalogue.solutions()[self.instance].placement))
        if point is None:
            raise SolverError(f"{self.pack_name}: SciPy found no point with the recorded placement")
        yield sides.attempt(Case(matrix, point, {}))


def caught_models(first: str | None = None) -> list[Caught]:
    """Those that have caught the solver `first` come first."""
    entries = read_json(CAUGHT / "index.json")["models"]
    models = [Caught(*(entry[key] for key in ("name", "solver", "kind", "options", "optimum"))) for entry in entries]
    return sorted(models, key=lambda model: model.solver != first)


def library_models() -> list[FromLibrary]:
    models = [FromLibrary(name, "compact") for name in catalogue.expand(["seconds"])]
    return models + [FromLibrary(name, formulation) for formulation, names in _ALSO.items() for name in names]
