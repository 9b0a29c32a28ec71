"""One timed run. This is the part that a Dask worker does."""

import math
import threading
from typing import NamedTuple

from mesbench.bench.contention import Meter, probe
from mesbench.bench.provenance import machine
from mesbench.bench.results import Limits
from mesbench.candidates.candidate import Call, Candidate
from mesbench.candidates.isolation import Isolated
from mesbench.hazard.sampling import Stream
from mesbench.problem.grid import ELEMENT_KINDS
from mesbench.problem.instance import Instance
from mesbench.verify import features

GRACE_SECONDS = 2.0  # for our own methods to report their gap; the run still counts as a time-out


class Measured(NamedTuple):
    call: Call
    probe_seconds: float
    machine: dict[str, str]
    contention: float | None = None
    solver: str = ""


def permuted(instance: Instance, repeat: int) -> Instance:
    """The same problem with its lists in another order. Repeat 0 is the original, as is any with metadata.

    That may refer to the lists by position.
    """
    if not repeat or instance.metadata:
        return instance
    stream = Stream(repeat)

    def shuffled(items: tuple[object, ...]) -> list[object]:
        return [items[position] for position in stream.permutation(len(items))]

    grid = instance.grid.replace(**{kind: shuffled(getattr(instance.grid, kind)) for kind in ELEMENT_KINDS})
    return instance.replace(grid=grid, scenarios=shuffled(instance.scenarios), site_costs=shuffled(instance.site_costs))


def measure(
    candidate: Candidate,
    instance: Instance,
    repeat: int,
    limits: Limits,
    cancel: threading.Event | None = None,
) -> Measured:
    seconds = limits.time_limit + GRACE_SECONDS * (candidate.solver is not None)
    before = probe()
    meter = Meter()
    with Isolated(candidate, seconds, limits.memory_mb * 1e6, limits.time_limit, cancel) as process:
        process.counts_cpu = True
        call = process.start()
        if process.has_compiled:  # which would count as contention
            before = probe()
            meter = Meter()
        if call is None and (needed := features.used(instance, process.leaves_out)):
            call = Call("unavailable", detail=f"needs {', '.join(needed)}")
        call = call or process.call(permuted(instance, repeat))
        contention = meter.contention(process.cpu_seconds)
    after = probe()
    # The probes also see what the cores' counters miss, such as a container's quota.
    contention = max(contention, math.sqrt(before.contention * after.contention))
    solver = process.solver["description"] if process.solver else ""
    return Measured(call, (before.seconds + after.seconds) / 2, machine(), contention, solver)
