"""Whether a change in time is the candidate's doing, or the machine's."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean, median, stdev
from typing import NamedTuple, Self

from mesbench.bench.results import Run

Pair = tuple[Run, Run]
_ALIKE = 1.25  # machines whose speed or contention differs by less
_OTHER_PROCESSOR = 2.0  # how much faster or slower a solver may be than the probe suggests
_CROWDED = 2.5
_UNEVEN = 2.0  # past this contention, equal work varies this much from one campaign to the next
_CPU_TICK = 0.016


class Slowdown(NamedTuple):
    old_seconds: float
    new_seconds: float
    ratio: float
    noise: float
    cpu_ratio: float | None
    old_contention: float | None
    new_contention: float | None
    inflated: float  # by how much a slower or busier machine may have raised the ratio
    deflated: float  # likewise lowered it
    drift: float  # the new machine's probe time over the old one's

    @classmethod
    def of(cls, pairs: list[Pair], interleaved: bool) -> Self:
        """Interleaved runs share their machine, so only their scatter is in doubt."""
        logs = [_log_ratio(old.seconds, new.seconds) for old, new in pairs]
        cpu_logs = [_log_ratio(a.cpu_seconds, b.cpu_seconds) for a, b in pairs if a.cpu_seconds and b.cpu_seconds]
        ratio = math.exp(median(logs))
        drift = 0.0 if interleaved else _drift(pairs)
        scatter = 2 * stdev(logs) / math.sqrt(len(logs)) if len(logs) > 1 else 0.0
        # The probe is short, so it understates a slow spell; hence the allowance on top of it.
        noise = math.exp(math.hypot(scatter, max(0.0, drift if ratio > 1 else -drift) * 1.25))
        old, new = zip(*pairs, strict=True)
        return cls(
            median(run.seconds for run in old),
            median(run.seconds for run in new),
            ratio,
            noise,
            math.exp(median(cpu_logs)) if cpu_logs else None,
            _contention(old),
            _contention(new),
            *((1.0, 1.0) if interleaved else machine_doubt(pairs)),
            math.exp(drift),
        )

    def outcome(self, threshold: float, min_seconds: float) -> str:
        old = self.old_seconds
        new = self.new_seconds
        telling = max(threshold, self.noise)
        if self.ratio / self.inflated > telling and new / self.inflated - old > min_seconds:
            return "slower"
        hidden = self.deflated * (1 / self.drift if self.drift < 1 / _ALIKE else 1)
        in_doubt = self.inflated > 1 or hidden > 1
        if in_doubt and self.ratio * hidden > threshold and new * hidden - old > min_seconds:
            return "inconclusive"
        return "faster" if 1 / (self.ratio * self.deflated) > telling and old - new > min_seconds else "same"


def machine_doubt(pairs: list[Pair]) -> tuple[float, float]:
    """The most that other work, or another processor, may have slowed the new runs; and the old ones."""
    old, new = zip(*pairs, strict=True)
    # Waiting for a core slows only the part of a run that computes.
    computing = median(1.0 if None in (a.cpu_seconds, b.cpu_seconds) else _share_computing(a, b) for a, b in pairs)
    uneven = _UNEVEN if (_contention(new) or 1.0) > _CROWDED else 1.0
    doubts = (1 + computing * (factor - 1) for factor in (max(uneven, _busier(new, old)), _busier(old, new)))
    apart = _OTHER_PROCESSOR if any(a.machine["processor"] != b.machine["processor"] for a, b in pairs) else 1.0
    inflated, deflated = (apart * (doubt if doubt > _ALIKE else 1.0) for doubt in doubts)
    return inflated, deflated


def _busier(runs: Sequence[Run], others: Sequence[Run]) -> float:
    """Contention is only an upper limit on a delay, so the others are credited with no more than they really waited."""
    here = _contention(runs) or 1.0
    there = _contention(others) or 1.0
    if here > _ALIKE * there:
        return here / min(there, max(1.0, _waiting(others)))
    return min(here, _waiting(runs) / _waiting(others))


def _waiting(runs: Sequence[Run]) -> float:
    """Wall time over CPU time."""
    return median(run.seconds / run.cpu_seconds if run.cpu_seconds and run.seconds else 1.0 for run in runs)


def _share_computing(old: Run, new: Run) -> float:
    cpu_seconds = max(old.cpu_seconds or 0.0, new.cpu_seconds or 0.0) + _CPU_TICK
    return min(1.0, cpu_seconds / max(min(old.seconds, new.seconds), 1e-6))


def _contention(runs: Iterable[Run]) -> float | None:
    known = [run.contention for run in runs if run.contention is not None]
    return median(known) if known else None


def _drift(pairs: list[Pair]) -> float:
    probes = [(old.probe_seconds, new.probe_seconds) for old, new in pairs if old.probe_seconds and new.probe_seconds]
    return fmean(_log_ratio(*each) for each in probes) if probes else 0.0


def _log_ratio(old: float, new: float) -> float:
    return math.log(max(new, 1e-6) / max(old, 1e-6))
