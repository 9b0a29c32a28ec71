"""The `perspective` formulation: `compact`, with every limit of an island scaled by whether it is lit.

An island that is lit by a share then serves that share of its best dispatch, and no more. So the LP bound is that of
the coverage problem, without an island being solved beforehand.
"""

from collections.abc import Sequence
from typing import Any

from mesbench.formulations import compact
from mesbench.problem.instance import Instance
from mesbench.reference.common import Rows, Topology
from mesbench.runtime.deadline import NO_DEADLINE, Deadline


def build(instance: Instance, deadline: Deadline = NO_DEADLINE) -> Any:
    return compact.build(instance, deadline, _scaled_limits)


def _scaled_limits(net: Topology, block: Any, buses: Sequence[int], lit: Any) -> Rows:
    """`compact` already scales the loads."""
    for bus in buses:
        yield from (sign * block.angle[bus] <= net.grid.angle_limit * lit for sign in (1, -1))
        for generator in net.generators_at[bus]:
            if generator.id in block.output:
                yield block.output[generator.id] <= generator.capacity * lit
        for branch in net.leaving[bus]:
            if branch.id in block.flow and branch.capacity is not None:
                yield from (sign * block.flow[branch.id] <= branch.capacity * lit for sign in (1, -1))
