"""Running candidates × instances × repeats, judging each answer, and saving it as it arrives."""

import hashlib
import json
import secrets
import threading
from collections import deque
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from mesbench.bench.environments import Entrant, entrant, machine, require_apart
from mesbench.bench.folder import (
    begin_campaign,
    campaign_of,
    every_run,
    latest_series,
    locked,
    read_run,
    require_idle,
    require_replaceable,
    run_path,
    write_manifest,
    write_run,
)
from mesbench.bench.judging import open_outcome, outcome
from mesbench.bench.results import Campaign, Limits, Manifest, Planned, Run
from mesbench.bench.timed_run import Measured, measure, permuted
from mesbench.bench.variants import Variant, earlier_best
from mesbench.candidates.candidate import Call, Candidate
from mesbench.candidates.cost_function import CostFunction
from mesbench.files.text import make_folder
from mesbench.library import catalogue
from mesbench.library.known import Known
from mesbench.problem.errors import InputError
from mesbench.runtime.stopping import POLL_SECONDS
from mesbench.runtime.workers import dask_executor

# A run's key is a hash of what is run, and then the random mark of its series.
_HASH_DIGITS = 24
_SERIES_DIGITS = 8


def run_campaign(
    candidates: Sequence[Candidate],
    instances: Sequence[str],
    limits: Limits,
    folder: Path,
    repeats: int,
    *,
    scheduler: str | None = None,
    command: str = "",
    progress: Callable[[int, int], None] = lambda done, total: None,
    finish: Callable[[Campaign], None] = lambda campaign: None,
    resume: bool = False,
) -> Campaign:
    """Makes every run; with `resume`, only those that `folder` lacks.

    The folder is locked until `finish` returns, so that it can write reports there.
    """
    require_replaceable(folder)
    require_idle(folder)  # before the slow preparations
    cost = CostFunction(limits.cost) if limits.cost else None
    loaded = {name: catalogue.load(name) for name in catalogue.expand(list(instances))}
    known = {name: Variant(instance, cost) if cost else Known(instance) for name, instance in loaded.items()}
    entrants = _entrants(candidates, limits)
    with_gurobi = {name: each.names_gurobi for name, each in entrants.items()}
    cost_code = cost.code if cost else ""
    prices = {each.instance.content_hash: each.sample_prices() for each in known.values() if isinstance(each, Variant)}
    setting = [limits.to_dict(), "cluster" if scheduler else machine(), cost_code]
    identities = {name: _identity(name, entrants.values(), setting) for name, _ in entrants}
    with locked(folder):
        # No look at a candidate's files can tell that it is unchanged, so only the user's word continues a series.
        fresh = {identity: secrets.token_hex(_SERIES_DIGITS // 2) for identity in identities.values()}
        series = fresh | latest_series(folder) if resume else latest_series(folder) | fresh

        def planned_run(name: str, environment: str, instance: str, repeat: int) -> Planned:
            slot = _hash(identities[name], environment, known[instance].instance.content_hash, repeat)
            key = slot + series[identities[name]]
            return Planned(key=key, candidate=name, instance=instance, repeat=repeat, environment=environment)

        # Repeats come outermost, so that a slow spell of the machine does not hit all of one pair's repeats.
        planned = [
            planned_run(*name, instance, repeat) for repeat in range(repeats) for instance in known for name in entrants
        ]
        # The verdict comes from these, not from the folder, which a lock cannot keep from being deleted or replaced.
        runs = {plan.key: run for plan in planned if (run := _finished(folder, plan, limits, known[plan.instance]))}
        waiting = _waiting(planned, runs)
        manifest = Manifest(
            command=command,
            limits=limits,
            planned=tuple(planned),
            series=series,
            kept=len(runs.keys() - {plan.key for plan in waiting}),
            cost_code=cost_code,
            sample_prices=prices,
            earlier_best=earlier_best(known.values(), every_run(folder, limits) if cost else []),
        )
        make_folder(folder / "runs")
        begin_campaign(folder, manifest)
        judges = {plan.instance: _judge(known[plan.instance], limits) for plan in waiting}
        calls = [
            (plan, (entrants[plan.candidate, plan.environment].candidate, loaded[plan.instance], plan.repeat, limits))
            for plan in waiting
        ]
        progress(done := len(planned) - len(waiting), len(planned))
        with _runner(limits.jobs, scheduler) as runner:
            for plan, measured in _as_finished(calls, *runner):
                name = plan.candidate, plan.environment
                facts: dict[str, Any] = {
                    "versions": entrants[name].versions,
                    "gurobi": with_gurobi[name] or measured.call.loaded_gurobi,
                }
                if (candidate := entrants[name].candidate).label:
                    facts["method"] = candidate.name
                facts |= judges[plan.instance](candidate, measured.call, plan.repeat)
                runs[plan.key] = _recorded(plan, measured, known[plan.instance], facts)
                write_run(folder, plan.key, runs[plan.key])
                progress(done := done + 1, len(planned))
        write_manifest(folder, manifest)
        # Where no optimum is known, a replaced run may hold the best placement that anyone has found.
        _remove_replaced(folder, [plan for plan in planned if not cost and known[plan.instance].tier != "open"])
        campaign = campaign_of(manifest, (runs[plan.key].replace(instance=plan.instance) for plan in planned))
        finish(campaign)
    return campaign


def _entrants(candidates: Sequence[Candidate], limits: Limits) -> dict[tuple[str, str], Entrant]:
    """By name and environment."""
    by_name = {(candidate.shown, candidate.environment): candidate for candidate in candidates}
    if twice := [each for each in candidates if by_name[each.shown, each.environment].name != each.name]:
        raise InputError(f"two candidates are called {twice[0].shown!r}")
    entrants = {name: entrant(candidate, limits) for name, candidate in by_name.items()}
    for (name, environment), old in entrants.items():
        if environment == "old" and (new := entrants.get((name, "new"))):
            require_apart(old, new)
    return entrants


def _identity(name: str, entrants: Iterable[Entrant], setting: Any) -> str:
    """What must be the same for runs to be resumed. Old and new share it, or they would not have taken turns."""
    sides = [
        [candidate.name, candidate.python, candidate.folder if candidate.environment else "", versions]
        for candidate, _, versions in entrants
        if candidate.shown == name
    ]
    return _hash(name, sides, setting)


def _remove_replaced(folder: Path, planned: list[Planned]) -> None:
    """The same runs of earlier series. Those that the command did not name stay."""
    latest = {plan.key[:_HASH_DIGITS]: run_path(folder, plan.key) for plan in planned}
    for path in list((folder / "runs").glob(f"{'[0-9a-f]' * (_HASH_DIGITS + _SERIES_DIGITS)}.json")):
        if latest.get(path.name[:_HASH_DIGITS], path) != path:
            path.unlink()


def _as_finished(
    calls: list[tuple[Planned, Any]], executor: Executor, width: int, task: Callable[..., Measured]
) -> Iterator[tuple[Planned, Measured]]:
    """`task` with each plan's arguments, `width` at a time."""
    waiting = deque(calls)
    running: dict[Future[Measured], Planned] = {}
    while waiting or running:
        while waiting and len(running) < width:
            plan, arguments = waiting.popleft()
            running[executor.submit(task, *arguments)] = plan
        for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
            yield running.pop(future), future.result()


def _hash(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:_HASH_DIGITS]


def _waiting(planned: list[Planned], finished: Container[str]) -> list[Planned]:
    """Old and new are run again together, and each goes first in every other repeat."""
    turns: dict[tuple[str, str, int], list[Planned]] = {}
    for plan in planned:
        turns.setdefault((plan.candidate, plan.instance, plan.repeat), []).append(plan)
    unfinished = (turn for turn in turns.values() if not all(plan.key in finished for plan in turn))
    return list({plan.key: plan for turn in unfinished for plan in turn[:: -1 if turn[0].repeat % 2 else 1]}.values())


def _finished(folder: Path, plan: Planned, limits: Limits, known: Known | Variant) -> Run | None:
    """A damaged record is run again; so is a skip, since the licence may have come."""
    with suppress(InputError):
        run = read_run(folder, plan, limits)
        if run is None or run.verdict == "skipped":
            return None
        return None if isinstance(known, Variant) and not known.prices_as(run) else run
    return None


@contextmanager
def _runner(jobs: int, scheduler: str | None) -> Iterator[tuple[Executor, int, Callable[..., Measured]]]:
    if scheduler:
        with dask_executor(scheduler) as (executor, width):
            yield executor, width, measure
        return
    cancel = threading.Event()
    with ThreadPoolExecutor(jobs) as executor:
        try:
            yield executor, jobs, partial(measure, cancel=cancel)
        finally:
            cancel.set()


def _judge(known: Known | Variant, limits: Limits) -> Callable[[Candidate, Call, int], dict[str, Any]]:
    """It takes a candidate, its call and the repeat."""
    if isinstance(known, Variant):
        return lambda candidate, call, _: known.outcome(candidate, call, limits)
    if known.record:
        return lambda _, call, repeat: open_outcome(call, known, limits, permuted(known.instance, repeat))
    optimum = known.optimum  # before any clock starts
    return lambda _, call, repeat: outcome(call, known, limits, permuted(known.instance, repeat)) | {"optimum": optimum}


def _recorded(plan: Planned, measured: Measured, known: Known | Variant, facts: dict[str, Any]) -> Run:
    call = measured.call
    instance = known.instance
    return Run.from_dict(
        plan.model_dump(exclude={"key"})
        | facts
        | {
            "ending": call.ending,
            "seconds": call.seconds,
            "peak_mb": call.peak_bytes / 1e6,
            "tier": known.tier,
            "buses": len(instance.grid.buses),
            "scenarios": len(instance.scenarios),
            "budget": instance.budget,
            "numbers": call.numbers,
            "instance_hash": instance.content_hash,
            "probe_seconds": measured.probe_seconds,
            "machine": measured.machine,
            "cpu_seconds": call.cpu_seconds,
            "contention": measured.contention,
            "solver": measured.solver,
        }
    )
