"""One timed run, and how much other work slowed it. This is the part that a Dask worker does."""

import math
import threading
import time
from statistics import median
from typing import NamedTuple

import psutil

from mesbench.bench.environments import machine
from mesbench.bench.results import Limits
from mesbench.candidates.candidate import Call, Candidate
from mesbench.candidates.isolation import Isolated
from mesbench.hazard.sampling import Stream
from mesbench.problem.grid import ELEMENT_KINDS
from mesbench.problem.instance import Instance
from mesbench.verify import features

GRACE_SECONDS = 2.0  # for our own methods to report their gap; the run still counts as a time-out
_PIECES = 30
_LEAST_TICKS_SECONDS = 0.2  # the system counts in ticks of 10 to 16 ms
_MOST_CONTENTION = 100.0


class Probe(NamedTuple):
    seconds: float  # that a fixed loop takes when nothing interrupts it
    contention: float  # how many times as long it took


def probe() -> Probe:
    """By the wall clock alone, in pieces so short that most are not interrupted. A CPU clock may tick too seldom."""
    times = []
    for _ in range(_PIECES):
        started = time.perf_counter()
        sum(number * number for number in range(300_000 // _PIECES))
        times.append(time.perf_counter() - started)
    seconds = _PIECES * median(times)
    return Probe(seconds, max(1.0, sum(times) / max(seconds, 1e-9)))


class Meter:
    """Watches the cores that this process may use, from when it is made."""

    def __init__(self) -> None:
        self._start = _core_seconds()
        self._own = time.thread_time()

    def contention(self, cpu_seconds: float) -> float:
        """All core time, over what other work left free for a run that used `cpu_seconds`; 1 on an idle machine."""
        total, idle = (now - then for now, then in zip(_core_seconds(), self._start, strict=True))
        if total < _LEAST_TICKS_SECONDS:
            return 1.0
        free = idle + cpu_seconds + time.thread_time() - self._own
        return max(1.0, total / max(free, total / _MOST_CONTENTION))


def _core_seconds() -> tuple[float, float]:
    """In all, and idle. Time that a hypervisor gave to another guest is not idle."""
    cores = psutil.cpu_times(percpu=True)
    process = psutil.Process()
    if hasattr(process, "cpu_affinity"):
        allowed = set(process.cpu_affinity())
        cores = [core for number, core in enumerate(cores) if number in allowed] or cores
    idle = sum(core.idle + getattr(core, "iowait", 0.0) for core in cores)
    busy = ("user", "system", "nice", "irq", "softirq", "steal")
    return idle + sum(getattr(core, name, 0.0) for core in cores for name in busy), idle


class Measured(NamedTuple):
    call: Call
    probe_seconds: float
    machine: dict[str, str]
    contention: float
    solver: str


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
    with Isolated(candidate, seconds, limits.memory_mb * 1e6, limits.time_limit, cancel, counts_cpu=True) as process:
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
