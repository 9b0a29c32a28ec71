"""Calling every kernel once, on a tiny problem, which loads it or else compiles it.

`python -m mesbench.exact.compiled.warm_up` does that ahead of time, as when building an image.
"""

import sys

import numpy as np
from scipy.sparse import csr_array

from mesbench.exact.compiled.cache import GROUPS, folder, is_intact, keep, wait_for
from mesbench.exact.coverage.first_stage import Coverage, Tail
from mesbench.exact.coverage.search import Search, is_worth_searching
from mesbench.exact.dispatch.dispatcher import is_worth_kernels
from mesbench.exact.dispatch.powerflow import PowerFlow
from mesbench.exact.dispatch.redispatch import redispatch
from mesbench.exact.islands import Islands
from mesbench.problem.instance import Instance
from mesbench.problem.network import Network, Outages
from mesbench.runtime.deadline import NO_DEADLINE


def _dispatch() -> None:
    one = np.ones(1)
    first = np.arange(1)
    line = Network(100.0, 1.0, np.array([0.0, 2]), np.ones(2), first, first + 1, one, one, first, 3 * one, one > 0)
    Islands(line, Outages(*(np.zeros((1, size), dtype=bool) for size in (2, 1, 1))), compiled=True)
    redispatch(line, np.arange(2), 0 * one, NO_DEADLINE)
    grid = PowerFlow(line, np.arange(2))
    grid.angles(np.zeros(len(grid.equations.ldl.place)))


def _coverage() -> None:
    coverage = Coverage([(1,), (2,)], np.zeros(2), 1, tail=Tail(np.array([1.0, 2]), csr_array(np.eye(2)), np.ones(2)))
    Search(coverage, (1,)).call_kernels()


CALLS = dict(zip(GROUPS, (_dispatch, _coverage), strict=True))


def load() -> None:
    """So that nothing that is timed later has to."""
    for group, call in CALLS.items():
        if wait_for(group):
            call()


def load_for(instance: Instance) -> None:
    """The same, unless the instance is too small to use them, whatever its islands are."""
    sites = len(instance.sites)
    scenarios = len(instance.scenarios)
    most_entries = sites * (min(scenarios, 2 ** min(sites, 30)) + scenarios * bool(instance.aversion))
    if is_worth_kernels(len(instance.grid.buses), scenarios) or is_worth_searching(sites, most_entries):
        load()


if __name__ == "__main__":
    if sys.argv[1:]:
        keep(sys.argv[1], CALLS[sys.argv[1]])
    else:
        load()
        is_kept = all(map(is_intact, GROUPS))
        print(f"The compiled engine is in {folder()}." if is_kept else "No compiled engine could be kept.")
