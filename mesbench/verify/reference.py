"""The values that answers are judged against."""

from collections.abc import Iterable
from typing import Protocol

from mesbench.exact.certificate import certify
from mesbench.exact.parallel import ONE_CORE, Workers
from mesbench.problem.errors import SolverError
from mesbench.problem.instance import Instance, Placement
from mesbench.verify.oracle import Oracle
from mesbench.verify.proof import Proved, check_certificate
from mesbench.verify.proof_rules import Refuted


class Reference(Protocol):
    @property
    def optimum(self) -> float: ...

    @property
    def placement(self) -> Placement: ...

    def cost(self, placement: Iterable[int]) -> float: ...


def certified(instance: Instance, workers: Workers = ONE_CORE) -> Proved:
    """Solve with `exact`, and believe only what the checker accepts: a faulty HiGHS cannot mislead it."""
    try:
        return check_certificate(instance, certify(instance, workers))
    except Refuted as error:
        raise SolverError(f"the optimum could not be certified: {error}") from None


def reference_for(instance: Instance) -> Reference:
    """The oracle, unless the instance is too large for brute force."""
    small = len(instance.grid.buses) <= 60 and len(instance.sites) <= 12 and len(instance.scenarios) <= 250
    return Oracle(instance) if small else certified(instance)
