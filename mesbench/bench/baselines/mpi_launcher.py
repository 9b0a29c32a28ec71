"""Candidates that hand an instance to mpi-sppy on two MPI ranks, which are started once, like an import."""

import os
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import Future
from functools import cache
from importlib.util import find_spec
from multiprocessing.connection import Listener, wait
from threading import Thread
from typing import Any

import psutil

from mesbench.problem.errors import SolverError, SolverUnavailable
from mesbench.problem.instance import Instance
from mesbench.runtime.process_tree import kill_descendants
from mesbench.runtime.stopping import POLL_SECONDS

RANKS = 2


@cache
def _started() -> tuple[subprocess.Popen[bytes], list[Any]]:
    """mpiexec, and a connection to each rank in order."""
    launcher = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which("mpiexec")
    if not (launcher and find_spec("mpi4py") and find_spec("mpisppy")):
        raise SolverUnavailable("this needs mpi-sppy and MPI: run `pip install mpi-sppy mpi4py mpich`")
    key = os.urandom(32)
    accepted = Future[list[Any]]()
    with Listener(authkey=key, backlog=RANKS) as listener:
        rank = [sys.executable, "-P", "-m", "mesbench.bench.baselines.mpi_methods", str(listener.address)]
        quiet: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
        variables = os.environ | {"MESBENCH_RANK_KEY": key.hex()}
        process = subprocess.Popen([launcher, "-n", str(RANKS), *rank], env=variables, **quiet)
        Thread(target=lambda: accepted.set_result([listener.accept() for _ in range(RANKS)]), daemon=True).start()
        while not accepted.done():
            if process.poll() is not None:
                raise SolverUnavailable(f"{launcher} could not start {RANKS} ranks: exit code {process.returncode}")
            wait([], POLL_SECONDS)
    by_place = {connection.recv(): connection for connection in accepted.result()}
    if set(by_place) != {(number, RANKS) for number in range(RANKS)}:
        _stop(process)
        raise SolverUnavailable(f"{launcher} belongs to another MPI than the one that mpi4py loads")
    return process, [by_place[place] for place in sorted(by_place)]


def _stop(process: subprocess.Popen[bytes]) -> None:
    if process.poll() is None:
        kill_descendants(psutil.Process(process.pid))
    process.kill()
    process.wait()
    _started.cache_clear()


def _on_ranks(method: str, instance: Instance) -> dict[str, Any]:
    if instance.aversion or not instance.sites:
        raise SolverUnavailable("mpi-sppy is given only an expected cost, and needs a site to choose")
    possible = [scenario for scenario in instance.scenarios if scenario.probability]
    if len(possible) < RANKS:  # each rank needs a scenario
        possible = [scenario.replace(probability=scenario.probability / RANKS) for scenario in possible] * RANKS
    process, connections = _started()
    replies = dict[Any, Any]()
    try:
        for connection in connections:
            connection.send((method, instance.replace(scenarios=possible)))
        while waiting := [connection for connection in connections if connection not in replies]:
            first: Any = wait(waiting)[0]
            replies[first] = first.recv()
            if isinstance(replies[first], str):
                raise SolverError(f"mpi-sppy failed: {replies[first]}")
    except BaseException:
        _stop(process)  # the other rank would wait for this one forever
        raise
    return replies[connections[0]]


def l_shaped(instance: Instance) -> dict[str, Any]:
    return _on_ranks("l_shaped", instance)


def progressive_hedging(instance: Instance) -> dict[str, Any]:
    return _on_ranks("progressive_hedging", instance)


l_shaped.prepare = progressive_hedging.prepare = _started  # type: ignore[attr-defined]
