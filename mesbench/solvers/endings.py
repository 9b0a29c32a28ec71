"""What a run's ending claims, given its log and its settings. docs/solvers.md states these rules."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple, Self

Settings = Collection[tuple[str, str]]

GUROBI_STATUSES: dict[float, str] = {
    2: "optimal",
    3: "infeasible",
    4: "infeasible",
    5: "unbounded",
    6: "cutoff limit",
    7: "iteration limit",
    8: "node limit",
    9: "time limit",
    10: "solution limit",
    11: "interrupted",
    12: "numerical trouble",
    13: "suboptimal",
    14: "interrupted",  # written while the run went on
    15: "objective limit",
    16: "work limit",
    17: "memory limit",
}

# By an option's name in lower case, with only its letters.
_ABSOLUTE_GAP = re.compile(r".*(abs(olute)?(mip)?gap|gapabs|absstop|optca)|allow(ablegap)?|inc(rement)?")
_RELATIVE_GAP = re.compile(r".*(gap|gaptol(erance)?|gaplimit|relstop|optcr)|ratio")
_CBC_SECONDS = re.compile(r"sec(o|on|ond|onds)?")

# As GLPK and Gurobi say it, and as SCIP does.
_LIMIT = re.compile(
    r"^(?:glp_\w+: )?(time|node|solution|iteration|work|memory)(?: allocation)? limit (?:reached|exceeded)"
    r"|^SCIP Status +: solving was interrupted \[(?!gap)([a-z ]+) limit reached\]",
    re.IGNORECASE | re.MULTILINE,
)
_CBC_LIMIT = re.compile(r"^seconds was changed from \S+ to ([\d.]+(?:e[-+]\d+)?)", re.MULTILINE)
_CBC_TOTAL = re.compile(r"^Total time \(CPU seconds\): +(\d+\.\d+) +\(Wallclock seconds\): +(\d+\.\d+)", re.MULTILINE)
_CBC_SHARE = 0.5  # of its limit; it may count the time of its first LP twice


class Gap(NamedTuple):
    """How far above its bound a solver is allowed to stop."""

    relative: float = 0.0
    absolute: float = 0.0

    @classmethod
    def among(cls, settings: Settings) -> Self:
        relative = [0.0]
        absolute = [0.0]
        for name, value in numbers_among(settings):
            if _ABSOLUTE_GAP.fullmatch(name):
                absolute.append(value)
            elif _RELATIVE_GAP.fullmatch(name):
                relative.append(value)
        return cls(max(relative), max(absolute))

    def bound_below(self, objective: float) -> float | None:
        """What a solver claims by stopping at this gap, whether it divides by the objective or by the bound."""
        if self.relative >= 1:
            return None
        share = self.relative if objective >= 0 else self.relative / (1 - self.relative)
        return objective - self.absolute - share * abs(objective)


def numbers_among(settings: Settings) -> list[tuple[str, float]]:
    """The settings that are numbers, each by its name in lower case, with only its letters."""
    numbers = []
    for option, value in settings:
        with suppress(ValueError):
            numbers.append((re.sub("[^a-z]", "", option.lower()), float(value)))
    return numbers


def limit_in(log: str) -> str | None:
    """The limit that the log says was reached, such as `time limit`."""
    found = _LIMIT.search(log)
    return f"{(found[1] or found[2]).lower()} limit" if found else None


def cbc_ran_out_of_time(log: str, settings: Settings, seconds: float) -> bool:
    """CBC says `infeasible` if that happens in preprocessing. Without a log, the settings and our clock must do."""
    limits = [float(limit) for limit in _CBC_LIMIT.findall(log)]
    limits = limits or [value for name, value in numbers_among(settings) if _CBC_SECONDS.fullmatch(name)]
    if total := _CBC_TOTAL.search(log):
        seconds = float(total[2] if "changed from cpu to elapsed" in log else total[1])
    return bool(limits) and 0 <= _CBC_SHARE * limits[-1] <= seconds


def stop_status(words: str) -> str:
    """An Answer's status for a limit, from the solver's own words."""
    return "time_limit" if "time" in words.lower() else "other_limit"
