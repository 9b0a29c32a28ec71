"""Whether the new side is worse than the old. docs/regressions.md states these rules."""

import math
from collections import Counter
from collections.abc import Hashable

from mesbench.fuzz.groups import Report
from mesbench.fuzz.runs import Tally
from mesbench.fuzz.sides import Fault

FALSE_ALARM = 0.001


def fails_alone(report: Report) -> bool:
    return report.fault.change == "new" and _is_clear(report.fault)


def _is_clear(fault: Fault) -> bool:
    """Any other fault may come and go with the path that a solver happens to take."""
    return fault.recurs and fault.attempt.case.matrix.is_well_scaled


class PairedCount:
    """A sign test on the faults that decide nothing alone. The forms of one model fail together, so it counts once."""

    def __init__(self) -> None:
        self._excess: Counter[Hashable] = Counter()

    def add(self, model: Hashable, fault: Fault) -> None:
        if not _is_clear(fault):
            self._excess[model] += {"new": 1, "fixed": -1}.get(fault.change, 0)

    @property
    def worse(self) -> int:
        return sum(excess > 0 for excess in self._excess.values())

    @property
    def better(self) -> int:
        return sum(excess < 0 for excess in self._excess.values())

    @property
    def chance(self) -> float:
        """Of as many worse models or more, if each that differs were as likely to be better."""
        tosses = self.worse + self.better
        return sum(math.comb(tosses, heads) for heads in range(self.worse, tosses + 1)) / 2**tosses

    @property
    def fails(self) -> bool:
        return self.chance <= FALSE_ALARM


def lack_of_answers(total: Tally) -> str:
    """Why two sides that show no new fault have not shown that there is none, if they have not."""
    if 2 * total.compared <= total.runs:
        return f"both sides answered in only {total.compared:,} of {total.runs:,} runs"
    old, new = (total.outcomes[side, "failed"] for side in (0, 1))
    if 10 * (new - old) > total.runs:
        return f"the new side gave no usable answer in {new:,} of {total.runs:,} runs, and the old one in {old:,}"
    return ""
