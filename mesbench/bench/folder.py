"""A campaign on disk: `campaign.json` lists the planned runs, and `runs/` holds a file for each finished one.

A campaign that takes the place of another is listed in `next-campaign.json` until it is whole, and its runs have
keys of their own. So the folder shows one campaign or the other, and never a mix.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from mesbench.bench.migration import is_of_an_earlier_release, migrated_run
from mesbench.bench.ranking import ranked
from mesbench.bench.results import Campaign, Limits, Manifest, Planned, Run
from mesbench.files.documents import read_json, write_json
from mesbench.files.ownership import own_file, remove_own, require_own
from mesbench.files.text import make_folder
from mesbench.problem.errors import InputError, located

_SHOWN = "campaign.json"
_NEXT = "next-campaign.json"
_LOCK = ".mesbench.lock"  # it may stay, and means nothing by itself
_PATIENCE = 0.3  # seconds: another command may hold the lock only to see that it is free


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The lock is the operating system's, on an open file that no child inherits, so it ends with this process."""
    make_folder(folder)
    try:
        lock = _acquired(folder)
    except OSError as error:
        raise InputError(f"{folder / _LOCK}: cannot be locked: {error.strerror or error}") from None
    try:
        yield
    finally:
        lock.release()


def require_idle(folder: Path) -> None:
    """Makes no file, and accepts a folder that can only be read."""
    with suppress(OSError):
        if (folder / _LOCK).exists():
            _acquired(folder).release()


def _acquired(folder: Path) -> FileLock:
    lock = FileLock(folder.resolve() / _LOCK)
    try:
        lock.acquire(timeout=_PATIENCE, poll_interval=0.01)
    except Timeout:
        raise InputError(
            f"{folder}: is in use by another `mesbench bench` or `report`; wait until it ends, or use another folder"
        ) from None
    return lock


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Makes it the campaign that the folder shows."""
    _write_manifest(folder / _SHOWN, manifest)
    remove_own([folder / _NEXT])


def require_replaceable(folder: Path) -> None:
    """An earlier release's runs were timed and judged in another way, so no run of ours may join them."""
    is_earlier = False
    with suppress(InputError):
        is_earlier = is_of_an_earlier_release(_read_manifest(folder / _SHOWN))
    if is_earlier:
        raise InputError(
            f"{folder}: holds a campaign of an earlier release, which cannot be resumed or replaced; "
            "give another --out, and `report` or `compare` will read both"
        )
    require_own([folder / _SHOWN, folder / _NEXT])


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


def read_run(folder: Path, planned: Planned, limits: Limits) -> Run | None:
    path = run_path(folder, planned.key)
    if not path.exists():
        return None
    data = read_json(path)
    with located(path):
        return migrated_run(data, limits).replace(instance=planned.instance)  # the same content may have a new name


def every_run(folder: Path, limits: Limits) -> Iterator[Run]:
    """Those of earlier commands too, but no damaged one."""
    for path in sorted((folder / "runs").glob("*.json")):
        with suppress(InputError):
            yield migrated_run(read_json(path), limits)


def read_campaign(folder: Path) -> Campaign:
    if not (folder / _SHOWN).is_file():
        raise InputError(f"{folder}: not a folder written by `mesbench bench`: it has no {_SHOWN}")
    manifest = _read_manifest(folder / _SHOWN)
    runs = (read_run(folder, planned, manifest.limits) for planned in manifest.planned)
    campaign = campaign_of(manifest, filter(None, runs))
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
    return Campaign(manifest, ranked(list(runs), manifest.limits, manifest.earlier_best))
