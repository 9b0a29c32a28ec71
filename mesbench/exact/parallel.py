"""Running chunks of scenarios here, on local cores, or on a Dask cluster."""

import hashlib
import logging
import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from mesbench.exact.dispatcher import Dispatcher
from mesbench.problem.deadline import NO_DEADLINE, Deadline
from mesbench.problem.errors import InputError, SolverError
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Scenario
from mesbench.problem.network import Network, Outages
from mesbench.problem.stopping import GRACE_SECONDS, POLL_SECONDS, result_of

Result = TypeVar("Result")
Progress = Callable[[int, int], None]  # steps done, steps in all

MAX_JOBS = 512
_ELEMENTS_PER_CHUNK = 100_000
_CONNECT_SECONDS = 5
_local = threading.local()


@dataclass(frozen=True)
class Workers:
    """Where the work runs. Results do not depend on it."""

    jobs: int = 1
    scheduler: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.jobs <= MAX_JOBS:
            raise InputError(f"jobs: should be from 1 to {MAX_JOBS}, not {self.jobs}")


ONE_CORE = Workers()


def in_chunks(grid: Grid, scenarios: Sequence[Scenario]) -> Iterator[Outages]:
    """The chunk size depends on the grid alone, so sums are formed alike on any number of workers."""
    size = max(1, _ELEMENTS_PER_CHUNK // sum(map(len, grid.positions.values())))
    return (Outages.of(grid, scenarios[start : start + size]) for start in range(0, len(scenarios), size))


def map_chunks(
    task: Callable[[Dispatcher, Outages], Result],
    network: Network,
    chunks: Iterable[Outages],
    total: int,
    workers: Workers,
    deadline: Deadline = NO_DEADLINE,
) -> Iterator[Result]:
    """`task` on each chunk, in order, with only a few chunks in memory at a time."""
    done = 0
    for size, result in _results(task, network, chunks, workers, deadline):
        done += size
        if workers.progress:
            workers.progress(done, total)
        yield result


def _results(
    task: Any, network: Network, chunks: Iterable[Outages], workers: Workers, deadline: Deadline
) -> Iterator[Any]:
    if workers.jobs == 1 and workers.scheduler is None:
        yield from map(partial(_run, task, Dispatcher(network)), chunks)
        return
    remote = partial(_run_remotely, task, pickle.dumps(network))
    pool = dask_executor(workers.scheduler, deadline) if workers.scheduler else local_pool(workers.jobs)
    with pool as (executor, width):
        pending: deque[Future[Any]] = deque()
        for chunk in chunks:
            pending.append(executor.submit(remote, chunk))
            if len(pending) >= 8 * width:
                yield result_of(pending.popleft(), deadline)
        while pending:
            yield result_of(pending.popleft(), deadline)


def _run(task: Any, dispatcher: Dispatcher, chunk: Outages) -> tuple[int, Any]:
    # BLAS threads slow these small products down, and would make rounding depend on the core count.
    with _thread_pools().limit(limits=1, user_api="blas"):
        return len(chunk.buses), task(dispatcher, chunk)


def _run_remotely(task: Any, network: bytes, chunk: Outages) -> tuple[int, Any]:
    return _run(task, _dispatcher_of_this_thread(network), chunk)


def _dispatcher_of_this_thread(network: bytes) -> Dispatcher:
    digest = hashlib.sha256(network).digest()
    if getattr(_local, "digest", None) != digest:
        _local.dispatcher, _local.digest = Dispatcher(pickle.loads(network)), digest
    return _local.dispatcher


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def local_pool(jobs: int) -> Iterator[tuple[Executor, int]]:
    """An executor on local processes, and how many tasks it runs at once."""
    # loky starts fresh interpreters (a fork after a threaded HiGHS run hangs) and needs no __main__ guard.
    import loky

    earlier = set(threading.enumerate())
    executor = loky.ProcessPoolExecutor(jobs, initializer=_follow_parent, env={"OPENBLAS_NUM_THREADS": "1"})
    try:
        yield executor, jobs
    except loky.BrokenProcessPool:
        raise SolverError("a worker process died; if memory ran out, use fewer jobs") from None
    finally:
        executor.shutdown(kill_workers=True)
        # loky's daemon thread frees the semaphores. If Python exits in the middle of that, they are reported as leaked.
        for thread in set(threading.enumerate()) - earlier:
            if thread.name == "QueueFeederThread":
                thread.join(POLL_SECONDS)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    import psutil

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        # Nothing is forked. Under any other method, a lock that Pyomo makes is reported as leaked when we are killed.
        multiprocessing.set_start_method("fork", force=True)
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent and psutil.pid_exists(parent):
            threading.Event().wait(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def dask_executor(address: str, deadline: Deadline = NO_DEADLINE) -> Iterator[tuple[Executor, int]]:
    """An executor on the scheduler at `address`, and how many tasks it runs at once."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask: install mesbench with its 'dask' extra") from None

    def patience(seconds: float) -> float:
        return min(seconds, deadline.remaining() + GRACE_SECONDS)

    with _silenced("distributed.client"):  # it logs a traceback for each trouble that is reported here
        try:
            client = Client(address, timeout=patience(_CONNECT_SECONDS), set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
        try:
            try:
                client.wait_for_workers(1, timeout=patience(6 * _CONNECT_SECONDS))
            except TimeoutError:
                raise InputError(f"the Dask scheduler at {address} has no workers") from None
            yield client.get_executor(pure=False), max(1, sum(client.nthreads().values()))
        except KilledWorker:
            raise SolverError("one task killed several Dask workers; they may be short of memory") from None
        except Exception as error:
            if isinstance(error, CancelledError) or client.status != "running":
                raise SolverError(f"the connection to the Dask scheduler at {address} was lost") from None
            raise
        finally:
            with suppress(OSError):
                client.close(timeout=1)


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before
