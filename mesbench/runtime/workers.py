"""Where work runs: here, on local cores, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from mesbench.problem.errors import InputError, SolverError, as_whole
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import GRACE_SECONDS, POLL_SECONDS

Progress = Callable[[int, int], None]  # steps done, steps in all

MAX_JOBS = 512
_CONNECT_SECONDS = 5


@dataclass(frozen=True)
class Workers:
    """Where the work runs. Results do not depend on it."""

    jobs: int = 1
    scheduler: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        as_whole("jobs", self.jobs, 1, MAX_JOBS)


ONE_CORE = Workers()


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
    before = logger.disabled
    logger.disabled = True
    try:
        yield
    finally:
        logger.disabled = before
