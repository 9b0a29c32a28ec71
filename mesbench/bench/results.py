"""A campaign on disk: `campaign.json` lists the planned runs, and `runs/` holds a file for each finished one.

A campaign that takes the place of another is listed in `next-campaign.json` until it is whole, and its runs have
keys of their own. So the folder shows one campaign or the other, and never a mix.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, field_validator

from mesbench.bench.locking import require_idle
from mesbench.bench.progress import Step, primal_integral
from mesbench.bench.ranking import ranked
from mesbench.files.documents import read_json, write_json
from mesbench.files.ownership import own_file, remove_own
from mesbench.problem.errors import InputError, located
from mesbench.problem.instance import Placement
from mesbench.problem.record import Amount, Number, Record
from mesbench.problem.tolerance import Scale

VERDICTS = ("correct", "suboptimal", "wrong", "timeout", "error", "skipped")
_SHOWN = "campaign.json"
_NEXT = "next-campaign.json"
Key = Annotated[str, Field(pattern=r"^[0-9a-f]+$")]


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
    probe_seconds: Amount  # a fixed loop, timed around the run: how fast the machine was just then
    versions: dict[str, str]
    machine: dict[str, str]
    environment: str = ""
    status: str | None = None
    proved: bool | None = None  # it is correct, and claims to be optimal
    placement: Placement | None = None  # the answer's or, failing one in time, the best incumbent
    incumbents: tuple[Step, ...] = ()  # each improvement, the answer included
    primal_integral: Amount | None = None
    cpu_seconds: Amount | None = None
    contention: Amount | None = None  # the most that other work may have slowed the run; 1 on an idle machine
    code: str = ""  # only in stored runs: a hash of the candidate's files
    solver: str = ""  # its name, version and options
    budget: int | None = None
    gurobi: bool | None = None  # whether the candidate named or loaded it
    # On an open instance: its record, and any claim of the answer's that goes beyond the record's bound.
    best_known: Number | None = None
    lower_bound: Number | None = None
    unproved: str = ""
    scale: Scale | None = None  # of its costs, where they are held against those of other runs
    numbers: dict[str, int | Number] = {}  # noqa: RUF012 (pydantic copies defaults); the answer's own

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


@dataclass(frozen=True)
class Campaign:
    manifest: Manifest
    runs: list[Run]
    parts: dict[str, "Campaign"] = field(default_factory=dict)  # by name, if it was merged from several
    left_out: int = 0  # finished runs that a report does not show
    is_superseded: bool = False  # a later command has begun in its folder, and has not ended

    @property
    def unfinished(self) -> int:
        if self.parts:
            return sum(part.unfinished for part in self.parts.values())
        return len(self.manifest.planned) - len(self.runs) - self.left_out


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Makes it the campaign that the folder shows."""
    _write_manifest(folder / _SHOWN, manifest)
    remove_own([folder / _NEXT])


def manifest_paths(folder: Path) -> list[Path]:
    return [folder / _SHOWN, folder / _NEXT]


def _write_manifest(path: Path, manifest: Manifest) -> None:
    with own_file(path) as draft:
        write_json(draft, manifest.to_dict())


def begin_campaign(folder: Path, manifest: Manifest) -> None:
    """The folder goes on showing its campaign if that has a run which this one lacks."""
    shown = set[str]()
    with suppress(InputError):
        shown = {plan.key for plan in _read_manifest(folder / _SHOWN).planned}
    if any(run_path(folder, key).exists() for key in shown - {plan.key for plan in manifest.planned}):
        _write_manifest(folder / _NEXT, manifest)
    else:
        write_manifest(folder, manifest)


def latest_series(folder: Path) -> dict[str, str]:
    with suppress(InputError):  # with no readable list, no run is kept
        return _read_manifest(folder / (_NEXT if (folder / _NEXT).exists() else _SHOWN)).series
    return {}


def _read_manifest(path: Path) -> Manifest:
    data = read_json(path)
    with located(path):
        return Manifest.from_dict(data)


def run_path(folder: Path, key: str) -> Path:
    return folder / "runs" / f"{key}.json"


def write_run(folder: Path, key: str, run: Run) -> None:
    write_json(run_path(folder, key), run.to_dict())


def read_run(folder: Path, planned: Planned) -> Run | None:
    path = run_path(folder, planned.key)
    if not path.exists():
        return None
    data = read_json(path)
    with located(path):
        return Run.from_dict(data).replace(instance=planned.instance)  # the same content may have a new name


def every_run(folder: Path) -> Iterator[Run]:
    """Those of earlier commands too, but no damaged one."""
    for path in sorted((folder / "runs").glob("*.json")):
        with suppress(InputError):
            yield Run.from_dict(read_json(path))


def _with_integral(run: Run, time_limit: float) -> Run:
    """The first release recorded no incumbents, so its answer is a run's only one."""
    if run.primal_integral is not None or run.verdict == "skipped":
        return run
    steps = [] if run.gap is None or run.verdict == "wrong" else [Step(seconds=run.seconds, gap=run.gap)]
    return run.replace(incumbents=steps, primal_integral=primal_integral(steps, time_limit))


def read_campaign(folder: Path) -> Campaign:
    if not (folder / _SHOWN).is_file():
        raise InputError(f"{folder}: not a folder written by `mesbench bench`: it has no {_SHOWN}")
    manifest = _read_manifest(folder / _SHOWN)
    campaign = campaign_of(manifest, filter(None, (read_run(folder, planned) for planned in manifest.planned)))
    return replace(campaign, is_superseded=(folder / _NEXT).exists())


def read_idle_campaign(folder: Path) -> Campaign:
    """For a verdict, which the runs that are still to come could change."""
    require_idle(folder)
    campaign = read_campaign(folder)
    require_idle(folder)  # one may have started meanwhile
    if campaign.is_superseded:
        raise InputError(
            f"{folder}: its last `mesbench bench` did not end; finish that with --resume, "
            f"or delete {_NEXT} to go back to the campaign before it"
        )
    return campaign


def campaign_of(manifest: Manifest, runs: Iterable[Run]) -> Campaign:
    whole = [_with_integral(run, manifest.limits.time_limit) for run in runs]
    return Campaign(manifest, ranked(whole, manifest.limits, manifest.earlier_best))
