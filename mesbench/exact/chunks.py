"""Cutting the scenarios into chunks, and running a task on each with a dispatcher of its grid."""

import hashlib
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from functools import cache, partial
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from mesbench.exact.compiled.cache import wait_for
from mesbench.exact.dispatch.dispatcher import Dispatcher, is_worth_kernels
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Scenario
from mesbench.problem.network import Network, Outages
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import result_of
from mesbench.runtime.workers import Workers, dask_executor, local_pool

Result = TypeVar("Result")

_ELEMENTS_PER_CHUNK = 100_000
_local = threading.local()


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
    for size, result in _results(task, network, chunks, total, workers, deadline):
        done += size
        if workers.progress:
            workers.progress(done, total)
        yield result


def _results(
    task: Any, network: Network, chunks: Iterable[Outages], total: int, workers: Workers, deadline: Deadline
) -> Iterator[Any]:
    kernels = is_worth_kernels(len(network.load), total)
    if workers.jobs == 1 and workers.scheduler is None:
        yield from map(partial(_run, task, Dispatcher(network, kernels)), chunks)
        return
    if kernels and not workers.scheduler:  # a compiler that a worker started would be killed with it
        kernels = wait_for("dispatch", deadline)
    remote = partial(_run_remotely, task, pickle.dumps((network, kernels)))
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


def _run_remotely(task: Any, setup: bytes, chunk: Outages) -> tuple[int, Any]:
    return _run(task, _dispatcher_of_this_thread(setup), chunk)


def _dispatcher_of_this_thread(setup: bytes) -> Dispatcher:
    digest = hashlib.sha256(setup).digest()
    if getattr(_local, "digest", None) != digest:
        _local.dispatcher = Dispatcher(*pickle.loads(setup))
        _local.digest = digest
    return _local.dispatcher


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
