"""Running candidates × instances × repeats, judging each answer, and saving it as it arrives."""

import hashlib
import json
import threading
from collections import deque
from collections.abc import Callable, Container, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from mesbench.bench.fingerprint import fingerprint, machine, names_gurobi, own_code
from mesbench.bench.judging import open_outcome, outcome
from mesbench.bench.locking import locked, require_idle
from mesbench.bench.results import (
    Campaign,
    Limits,
    Manifest,
    Planned,
    Run,
    campaign_of,
    every_run,
    read_run,
    write_manifest,
    write_run,
)
from mesbench.bench.trial import Measured, measure
from mesbench.bench.variants import CostFunction, Variant, earlier_best
from mesbench.candidates.candidate import Call, Candidate
from mesbench.candidates.isolation import Isolated
from mesbench.files.text import make_folder
from mesbench.library import catalogue
from mesbench.library.known import Known
from mesbench.problem.errors import InputError
from mesbench.runtime.stopping import POLL_SECONDS
from mesbench.runtime.workers import dask_executor


def run_campaign(
    candidates: Sequence[Candidate],
    instances: Sequence[str],
    limits: Limits,
    folder: Path,
    repeats: int = 3,
    scheduler: str | None = None,
    command: str = "",
    progress: Callable[[int, int], None] = lambda done, total: None,
    finish: Callable[[Campaign], None] = lambda campaign: None,
) -> Campaign:
    """Runs that `folder` already holds for the same content are kept, not repeated.

    The folder is locked until `finish` returns, so that it can write reports there.
    """
    require_idle(folder)  # before the slow preparations
    cost = CostFunction(limits.cost) if limits.cost else None
    loaded = {name: catalogue.load(name) for name in catalogue.expand(list(instances))}
    known = {name: Variant(instance, cost) if cost else Known(instance) for name, instance in loaded.items()}
    by_name = {(candidate.shown, candidate.environment): candidate for candidate in candidates}
    if twice := [each for each in candidates if by_name[each.shown, each.environment].name != each.name]:
        raise InputError(f"two candidates are called {twice[0].shown!r}")
    prints = {name: _loaded(candidate, limits) for name, candidate in by_name.items()}
    cost_code = own_code(cost.source) if cost else ""
    setting = [limits.to_dict(), "cluster" if scheduler else machine(), cost_code]
    with_gurobi = {name: names_gurobi(candidate) for name, candidate in by_name.items()}

    def planned_run(name: str, environment: str, instance: str, repeat: int) -> Planned:
        # A change on either side runs both again, or they would not have taken turns.
        code = [environment, *(prints[each] for each in prints if each[0] == name)] if environment else prints[name, ""]
        key = _key(name, code, known[instance].instance.content_hash, repeat, setting)
        return Planned(key=key, candidate=name, instance=instance, repeat=repeat, environment=environment)

    # Repeats come outermost, so that a slow spell of the machine does not hit all of one pair's repeats.
    planned = [
        planned_run(*name, instance, repeat) for repeat in range(repeats) for instance in known for name in by_name
    ]
    with locked(folder):
        best = earlier_best(known.values(), every_run(folder) if cost else [])
        manifest = Manifest(
            command=command, limits=limits, planned=tuple(planned), cost_code=cost_code, earlier_best=best
        )
        make_folder(folder / "runs")
        write_manifest(folder, manifest)
        # The verdict comes from these, not from the folder, which a lock cannot keep from being deleted or replaced.
        runs = {plan.key: run for plan in planned if (run := _finished(folder, plan, known[plan.instance]))}
        waiting = _waiting(planned, runs)
        judges = {plan.instance: _judge(known[plan.instance], limits) for plan in waiting}
        calls = [
            (plan, (by_name[plan.candidate, plan.environment], known[plan.instance].instance, plan.repeat, limits))
            for plan in waiting
        ]
        progress(done := len(planned) - len(waiting), len(planned))
        with _runner(limits.jobs, scheduler) as runner:
            for plan, measured in _as_finished(calls, *runner):
                code, versions = prints[name := (plan.candidate, plan.environment)]
                facts = {
                    "versions": versions,
                    "code": code[:16],
                    "gurobi": with_gurobi[name] or measured.call.loaded_gurobi,
                }
                facts |= judges[plan.instance](by_name[name], measured.call)
                runs[plan.key] = _recorded(plan, measured, known[plan.instance], facts)
                write_run(folder, plan.key, runs[plan.key])
                progress(done := done + 1, len(planned))
        campaign = campaign_of(manifest, (runs[plan.key].replace(instance=plan.instance) for plan in planned))
        finish(campaign)
    return campaign


def _loaded(candidate: Candidate, limits: Limits) -> tuple[str, dict[str, str]]:
    """Its fingerprint. A misspelt function or option is refused here, before any run."""
    code, versions = fingerprint(candidate)
    solver = candidate.solver
    if (
        candidate.kind == "function"
        or candidate.has_own_model
        or (solver and (solver.options or not solver.is_embedded))
    ):
        with Isolated(candidate, limits.time_limit, limits.memory_mb * 1e6) as process:
            process.start()
        if solver and not solver.is_embedded and process.solver:
            versions[process.solver["name"]] = process.solver["version"]
    return code, versions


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


def _key(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def _waiting(planned: list[Planned], finished: Container[str]) -> list[Planned]:
    """Old and new are run again together, and each goes first in every other repeat."""
    turns: dict[tuple[str, str, int], list[Planned]] = {}
    for plan in planned:
        turns.setdefault((plan.candidate, plan.instance, plan.repeat), []).append(plan)
    unfinished = (turn for turn in turns.values() if not all(plan.key in finished for plan in turn))
    return list({plan.key: plan for turn in unfinished for plan in turn[:: -1 if turn[0].repeat % 2 else 1]}.values())


def _finished(folder: Path, plan: Planned, known: Known | Variant) -> Run | None:
    """A damaged record is run again; so is a skip, since the licence may have come."""
    with suppress(InputError):
        run = read_run(folder, plan)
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


def _judge(known: Known | Variant, limits: Limits) -> Callable[[Candidate, Call], dict[str, Any]]:
    if isinstance(known, Variant):
        return partial(known.outcome, limits=limits)
    if known.record:
        return lambda _, call: open_outcome(call, known, limits)
    optimum = known.optimum  # before any clock starts
    return lambda _, call: outcome(call, known, limits) | {"optimum": optimum}


def _recorded(plan: Planned, measured: Measured, known: Known | Variant, facts: dict[str, Any]) -> Run:
    call, instance = measured.call, known.instance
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
