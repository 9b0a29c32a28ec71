"""How fast the machine is, and how much other work slows a run down."""

import time
from statistics import median
from typing import NamedTuple

import psutil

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
