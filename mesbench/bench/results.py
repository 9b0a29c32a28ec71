"""What a campaign consists of: its plan, its limits and its runs, each with its gap as time goes on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import geometric_mean
from typing import Annotated, Literal, NamedTuple

from pydantic import ConfigDict, Field, field_validator

from mesbench.problem.instance import Placement
from mesbench.problem.record import Amount, Number, Record
from mesbench.problem.tolerance import Scale

VERDICTS = ("correct", "suboptimal", "wrong", "timeout", "error", "skipped")
Key = Annotated[str, Field(pattern=r"^[0-9a-f]+$")]


class Step(Record):
    """A placement that is better than any before it, with its true cost."""

    seconds: Amount
    gap: Number
    placement: Placement | None = None
    cost: Number | None = None


def improvements(steps: Iterable[Step]) -> list[Step]:
    kept: list[Step] = []
    for step in sorted(steps, key=lambda step: (step.seconds, step.gap)):
        if not kept or step.gap < kept[-1].gap:
            kept.append(step)
    return kept


def gap_at(steps: Sequence[Step], seconds: float) -> float:
    """1 until there is a placement."""
    return min((step.gap for step in steps if step.seconds <= seconds), default=1.0)


def primal_integral(steps: Sequence[Step], time_limit: float) -> float:
    """Berthold's: the gap, integrated from 0 to the limit. A run that ends early keeps its last gap."""
    total = 0.0
    since = 0.0
    gap = 1.0
    for step in steps:
        until = min(step.seconds, time_limit)
        total = total + gap * (until - since)
        since = until
        gap = step.gap
    return total + gap * (time_limit - since)


class Run(Record):
    model_config = ConfigDict(extra="ignore")

    candidate: str
    instance: str
    repeat: int
    verdict: Literal["correct", "suboptimal", "wrong", "timeout", "error", "skipped"]
    ending: str  # how the process ended; it tells a crash from an exception or the memory limit
    detail: str = ""
    seconds: Amount
    build_seconds: Number | None = None
    solve_seconds: Number | None = None
    peak_mb: Amount
    objective: Number | None = None
    bound: Number | None = None
    optimum: Number
    gap: Number | None = None  # of the placement, against the reference
    claimed_gap: Number | None = None  # between the candidate's own objective and bound
    tier: str
    buses: int
    scenarios: int
    instance_hash: str
    probe_seconds: Amount | None  # a fixed loop, timed around the run: how fast the machine was just then
    versions: dict[str, str]
    machine: dict[str, str]
    environment: str = ""
    status: str | None = None
    proved: bool | None = None  # it is correct, and claims to be optimal
    placement: Placement | None = None  # the answer's or, failing one in time, the best incumbent
    incumbents: tuple[Step, ...] = ()  # each improvement, the answer included
    primal_integral: Amount | None = None  # None if it was skipped
    cpu_seconds: Amount | None = None
    contention: Amount | None = None  # the most that other work may have slowed the run; 1 on an idle machine
    solver: str = ""  # its name, version and options
    budget: int | None = None
    gurobi: bool = False  # whether the candidate named or loaded it
    # On an open instance: its record, and any claim of the answer's that goes beyond the record's bound.
    best_known: Number | None = None
    lower_bound: Number | None = None
    unproved: str = ""
    scale: Scale | None = None  # of its costs, where they are held against those of other runs
    numbers: dict[str, int | Number] = {}  # noqa: RUF012 (pydantic copies defaults); the answer's own
    method: str = ""  # the candidate as it was given, if `candidate` is a label for it
    # In a report: the campaign that made it, and by what its times were multiplied to suit another machine.
    campaign: str = ""
    time_factor: Amount = 1.0

    @property
    def method_name(self) -> str:
        return self.method or self.candidate

    @property
    def machine_name(self) -> str:
        return "{processor}, {cores} cores, {memory}, {system}".format(**self.machine)

    @property
    def label(self) -> str:
        return f"{self.candidate} ({self.environment})" if self.environment else self.candidate

    @property
    def is_judged(self) -> bool:
        """Whether it gave an answer, or else a placement by the time that it was stopped."""
        return self.verdict in ("correct", "suboptimal", "wrong") or (
            self.verdict == "timeout" and self.gap is not None
        )

    @field_validator("machine")
    @classmethod
    def _is_described(cls, machine: dict[str, str]) -> dict[str, str]:
        return dict.fromkeys(("processor", "cores", "memory", "system"), "?") | machine


class Limits(Record):
    time_limit: Amount
    memory_mb: Amount
    tolerance: str = "default"
    jobs: int = 1
    tag: str = ""
    cost: str = ""  # the user's function for a placement's cost, in a variant of the problem


class Planned(Record):
    key: Key
    candidate: str
    instance: str
    repeat: int
    environment: str = ""


class Manifest(Record):
    format: Literal["mesbench-campaign/1"] = "mesbench-campaign/1"
    command: str
    limits: Limits
    planned: tuple[Planned, ...]
    # By a hash of a candidate and its settings, the mark in the keys of its latest runs; of earlier commands too.
    series: dict[str, Key] = {}  # noqa: RUF012
    kept: int = 0  # runs that an earlier command made
    cost_code: str = ""  # a hash of the cost function's file
    # By instance hash, what the cost function says of a fixed sample of placements; None forbids one.
    sample_prices: dict[str, tuple[tuple[Placement, float | None], ...]] = {}  # noqa: RUF012
    # By instance hash, the least cost of the folder's earlier runs.
    earlier_best: dict[str, Number] = {}  # noqa: RUF012


class Machine(NamedTuple):
    campaigns: tuple[str, ...]  # those that ran on it
    ratios: tuple[float, ...] = (1.0,)  # by instance, the yardstick's time on the first machine over that on this

    @property
    def name(self) -> str:
        return " and ".join(self.campaigns)

    @property
    def factor(self) -> float:
        return geometric_mean(self.ratios)


class Yardstick(NamedTuple):
    """How the times of several machines relate."""

    machines: tuple[Machine, ...]
    method: str | None  # which puts all on the scale of the first; with None, their times do not compare
    usable: tuple[str, ...]  # the methods that could


@dataclass(frozen=True)
class Campaign:
    manifest: Manifest
    runs: list[Run]
    parts: dict[str, "Campaign"] = field(default_factory=dict)  # by name, if it was merged from several
    left_out: int = 0  # finished runs that a report does not show
    is_superseded: bool = False  # a later command has begun in its folder, and has not ended
    is_published: bool = False
    yardstick: Yardstick | None = None  # if its parts ran on several machines
    columns: tuple[str, ...] = ()  # the answers' own numbers that its summary shows

    @property
    def unscaled_machines(self) -> dict[str, str]:
        """By campaign, the name of its machine, if times do not compare across them. Else it is empty."""
        if not self.yardstick or self.yardstick.method:
            return {}
        return {name: machine.name for machine in self.yardstick.machines for name in machine.campaigns}

    @property
    def decisive_runs(self) -> list[Run]:
        """Those that can make a command fail: all but the old side's."""
        return [run for run in self.runs if run.environment != "old"]

    @property
    def unfinished(self) -> int:
        if self.parts:
            return sum(part.unfinished for part in self.parts.values())
        return len(self.manifest.planned) - len(self.runs) - self.left_out
