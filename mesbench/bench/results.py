"""A campaign on disk: `campaign.json` lists the planned runs, and `runs/` holds a file for each finished one."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from mesbench.files.documents import read_json, write_json
from mesbench.problem.errors import InputError, located
from mesbench.problem.record import Amount, Number, Record

VERDICTS = ("correct", "wrong", "timeout", "error", "skipped")
Key = Annotated[str, Field(pattern=r"^[0-9a-f]+$")]


class Run(Record):
    model_config = ConfigDict(extra="ignore")

    candidate: str
    instance: str
    repeat: int
    verdict: Literal["correct", "wrong", "timeout", "error", "skipped"]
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


class Limits(Record):
    time_limit: Amount
    memory_mb: Amount
    tolerance: str = "default"
    jobs: int = 1
    tag: str = ""


class Planned(Record):
    key: Key
    candidate: str
    instance: str
    repeat: int


class Manifest(Record):
    format: Literal["mesbench-campaign/1"] = "mesbench-campaign/1"
    command: str
    limits: Limits
    planned: tuple[Planned, ...]


@dataclass(frozen=True)
class Campaign:
    manifest: Manifest
    runs: list[Run]

    @property
    def unfinished(self) -> int:
        return len(self.manifest.planned) - len(self.runs)


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_json(folder / "campaign.json", manifest.to_dict())


def write_run(folder: Path, key: str, run: Run) -> None:
    write_json(folder / "runs" / f"{key}.json", run.to_dict())


def read_run(folder: Path, planned: Planned) -> Run | None:
    path = folder / "runs" / f"{planned.key}.json"
    if not path.exists():
        return None
    data = read_json(path)
    with located(path):
        return Run.from_dict(data).replace(instance=planned.instance)  # the same content may have a new name


def read_campaign(folder: Path) -> Campaign:
    path = folder / "campaign.json"
    if not path.is_file():
        raise InputError(f"{folder}: not a folder written by `mesbench bench`: it has no campaign.json")
    data = read_json(path)
    with located(path):
        manifest = Manifest.from_dict(data)
    return Campaign(manifest, [run for planned in manifest.planned if (run := read_run(folder, planned))])
