"""An instance's known values: from the library's record, or from a checked certificate."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property

from mesbench.exact.certificate import certify, island_records
from mesbench.exact.decomposition import Lit
from mesbench.files.certificates import Part
from mesbench.library import catalogue
from mesbench.library.records import record_of
from mesbench.methods import place
from mesbench.problem.errors import InputError, SolverError
from mesbench.problem.instance import Instance, Placement
from mesbench.proof.checker import Bounded, Proved, Totals, check_bounds, check_certificate, check_savings
from mesbench.proof.rules import Refuted
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.workers import ONE_CORE, Workers


def certified(instance: Instance, workers: Workers = ONE_CORE, deadline: Deadline = NO_DEADLINE) -> Proved:
    """Solve with `exact`, and believe only what the checker accepts: a faulty HiGHS cannot mislead it."""
    return require_proof(instance, certify(instance, workers, deadline))


def certified_savings(instance: Instance, workers: Workers = ONE_CORE) -> Totals:
    """Costs of placements whose differences are checked. That takes no search."""
    with _certifying():
        return check_savings(instance, island_records(instance, workers, Lit.for_savings(instance)))


def require_proof(instance: Instance, parts: Iterable[Part]) -> Proved:
    """Check a certificate of our own. If it fails, the fault is ours: a SolverError."""
    with _certifying():
        return check_certificate(instance, parts)


def require_bounds(instance: Instance, parts: Iterable[Part]) -> Bounded:
    """Likewise, for one that may leave a gap."""
    with _certifying():
        return check_bounds(instance, parts)


@contextmanager
def _certifying() -> Iterator[None]:
    try:
        yield
    except Refuted as error:
        raise SolverError(f"the optimum could not be certified: {error}") from None


class Known:
    """The library's record where that suffices, a checked certificate otherwise.

    An open instance has a `record`, and no `optimum` or `placement`.
    """

    def __init__(self, instance: Instance, workers: Workers = ONE_CORE) -> None:
        self.instance = instance
        self._workers = workers
        entry = catalogue.recorded(instance)
        self.record = record_of(instance)
        self.tier = entry[0].tier if entry else "open" if self.record else "own"
        self._solution = entry[1] if entry else None

    @cached_property
    def _proved(self) -> Proved:
        if self.record:
            raise InputError(f"{self.record.recipe.name}: is open, so there is no optimum to compare with")
        return certified(self.instance, self._workers)

    @cached_property
    def _savings(self) -> Totals:
        return certified_savings(self.instance, self._workers)

    @property
    def optimum(self) -> float:
        return (self._solution or self._proved).optimum

    @property
    def placement(self) -> Placement:
        return (self._solution or self._proved).placement

    @property
    def quick_placement(self) -> Placement:
        """The same placement, not certified unless it is recorded; for an open instance, the best known."""
        if recorded := self._solution or self.record:
            return recorded.placement
        return place(self.instance, **vars(self._workers)).placement

    def cost(self, placement: Iterable[int]) -> float:
        units = tuple(sorted(placement))
        recorded = self._solution or self.record
        if recorded is None:
            return self._proved.cost(units)
        best = self.record.best_known if self.record else self.optimum
        if units in ((), recorded.placement):
            return best if units else recorded.no_unit
        return best + (self._savings.cost(units) - self._savings.cost(recorded.placement))
