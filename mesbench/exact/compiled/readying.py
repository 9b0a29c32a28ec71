"""Getting the kernels ready before a call that is timed."""

from mesbench.exact.coverage.choosing import is_worth_searching
from mesbench.exact.dispatch.dispatcher import is_worth_kernels
from mesbench.problem.instance import Instance


def load_for(instance: Instance) -> None:
    """Unless it is too small to use them, whatever its islands are."""
    sites = len(instance.sites)
    scenarios = len(instance.scenarios)
    most_entries = sites * (min(scenarios, 2 ** min(sites, 30)) + scenarios * bool(instance.aversion))
    if is_worth_kernels(len(instance.grid.buses), scenarios) or is_worth_searching(sites, most_entries):
        from mesbench.exact.compiled import warm_up

        warm_up.load()
