"""What a solution file claims, whichever solver wrote it, and the answer that this amounts to."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from mesbench.problem.answer import Answer
from mesbench.problem.errors import InputError
from mesbench.problem.tolerance import is_closed

STOPPED = "limit or interrupt"  # for a file that does not say which
_SOLVER_INFINITY = 1e30
_UNKNOWN = re.compile("unknown|undefined|not set")
_UNIT = re.compile(r"unit_(m?[0-9]{1,30})")
_OURS = re.compile(r"unit_m?\d+|constant|ONE_VAR_CONSTANT|(s\d+_)?(shed|flow|angle|output|lit|c|[nvr]_[a-z]+)_m?\d\w*")
_LIKE_A_UNIT = re.compile(r"(?:t_|\W*)unit", re.IGNORECASE)


class Line(NamedTuple):
    number: int
    text: str

    @property
    def place(self) -> str:
        return f"line {self.number}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


class Stated(NamedTuple):
    """A number as the file has it. It is parsed only if it matters: a run with no solution writes `inf`."""

    place: str
    word: str

    def value(self, finite: bool = True) -> float:
        try:
            value = float(self.word)
        except ValueError:
            value = math.nan
        if math.isnan(value) or "_" in self.word or (finite and math.isinf(value)):
            raise InputError(f"{self.place}: {self.word[:30]!r} is not a finite number")
        return value


def unit_name(site: int) -> str:
    return f"unit_{site}".replace("-", "m")


def status_of(words: str) -> str:
    """A solver's own words, as a status that an Answer understands."""
    words = " ".join(words.lower().split())
    if re.search(r"gap limit|optimal\b.*\btolerance|integer non-optimal", words):
        return "feasible"
    if re.match(r"(integer )?optimal|all reachable solutions", words):
        return "optimal"
    if re.search(r"limit|interrupt", words):
        return words
    if re.search(r"abort|ctrl-c|stopped on event|termination signal", words):
        return "interrupted"
    if re.search(r"infeasible|integer empty", words):
        return "infeasible"
    if re.search(r"objective reached|reached objective", words):
        return "objective limit"
    if stopped := re.match(r"stopped on (time|iteration|node|solution)", words):
        return f"{stopped[1]} limit"
    return words


@dataclass
class Claim:
    status: str = "optimal"
    has_solution: bool = True
    objective: Stated | None = None
    bound: Stated | None = None
    values: dict[str, Stated] = field(default_factory=dict)
    states_status: bool = True
    may_be_out_of_time: bool = False  # though it says `infeasible`

    @property
    def leaves_cause_open(self) -> bool:
        """Whether the run may have reached a limit, for all that the file says."""
        return not self.states_status or self.status == "feasible" or bool(_UNKNOWN.search(self.status))

    def allow_for_gap(self, sign: float) -> None:
        """A solver says `optimal` at its gap too. With a bound beside it, the file claims only that."""
        if self.status == "optimal" and self.has_solution and self.objective:
            bound = self.finite_bound()
            if bound is not None and not is_closed(sign * self.objective.value(), sign * bound):
                self.status = "feasible"

    def add(self, name: str, place: str, word: str) -> None:
        if name in self.values:
            raise InputError(f"{place}: {name[:30]} appears twice; does the file hold several solutions?")
        self.values[name] = Stated(place, word)

    def answer(self) -> Answer:
        """With no log to go by, a file that a stopped solver could have written claims no more than that."""
        if not self.has_solution or self.status == "infeasible":
            if self.status == "optimal":
                raise InputError("the status is optimal, but the file holds no solution")
            status = STOPPED if _UNKNOWN.search(self.status) else self.status
            if self.may_be_out_of_time:
                status = "infeasible or time limit"
            return Answer(placement=(), objective=None, bound=self.finite_bound(), status=status)
        if self.objective is None:
            raise InputError(
                "neither a JSON answer nor a solution with an objective from HiGHS, Gurobi, SCIP, CPLEX, CBC or GLPK"
            )
        status = self.status if self.states_status else "feasible"
        return Answer(
            placement=self._placement(), objective=self.objective.value(), bound=self.finite_bound(), status=status
        )

    def finite_bound(self) -> float | None:
        if self.bound is None or abs(bound := self.bound.value(finite=False)) >= _SOLVER_INFINITY:
            return None
        return bound

    def _placement(self) -> tuple[int, ...]:
        if self.values and not any(_OURS.fullmatch(name) for name in self.values):
            example = next(iter(self.values))[:30]
            raise InputError(f"the variables, such as {example!r}, are not those of `mesbench export`")
        placement = []
        for name, stated in self.values.items():
            value = stated.value()
            unit = _UNIT.fullmatch(name)
            if not unit and _LIKE_A_UNIT.match(name):
                raise InputError(f"{stated.place}: {name[:30]!r} is not a unit's name as exported, such as unit_3")
            if unit and min(abs(value), abs(value - 1)) > 1e-4:
                raise InputError(f"{stated.place}: {name} is {value:g}, not 0 or 1; was only the LP solved?")
            if unit and round(value):
                placement.append(int(unit[1].replace("m", "-")))
        return tuple(sorted(placement))
