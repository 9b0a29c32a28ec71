"""Where an underpriced placement serves load that it cannot.

We do not know what a model's variables mean. So we ask for the model of one scenario alone, and then with a price
on one bus or one island alone.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from mesbench.problem.errors import OutOfTime
from mesbench.problem.grid import Bus
from mesbench.problem.instance import Instance, Placement
from mesbench.reference.oracle import islands
from mesbench.verify.description import listed, scenario_in_words
from mesbench.verify.formulation.faults import Fault

# The fault of the model of this instance at this placement, if it is underpriced.
Probe = Callable[[Instance, Placement], Fault | None]


def excess(instance: Instance, placement: Placement, probe: Probe) -> list[str]:
    lines: list[str] = []
    with suppress(OutOfTime):
        for number, scenario in enumerate(instance.scenarios):
            alone = instance.replace(scenarios=[scenario.replace(probability=1)], risk=None)
            if fault := probe(alone, placement):
                costs = f"alone, it costs {fault.true_cost:.10g}, but {fault.price:.10g} in the model"
                lines.append(f"{scenario_in_words(number, scenario)}; {costs}")
                for line in _served(alone, placement, probe):
                    lines.append(line)  # one by one, so that a time-out keeps the earlier ones
                return lines
        lines.append("no scenario alone is underpriced, so look at how the scenarios are weighed, merged or linked")
    return lines


def _served(instance: Instance, placement: Placement, probe: Probe) -> Iterator[str]:
    for buses, _, generators in islands(instance, instance.scenarios[0]):
        is_lit = any(generator.black_start or generator.bus in placement for generator in generators)
        loaded = [bus for bus in buses if bus.load]
        single = [text for bus in loaded if (text := _too_much(instance, placement, probe, [bus], is_lit))]
        yield from single
        if not single and loaded[1:] and (text := _too_much(instance, placement, probe, loaded, is_lit)):
            yield text


def _too_much(instance: Instance, placement: Placement, probe: Probe, among: Sequence[Bus], is_lit: bool) -> str | None:
    ids = [bus.id for bus in among]
    load = sum(bus.load for bus in among)
    priced = [bus.replace(voll=float(bus.id in ids)) for bus in instance.grid.buses]
    if not (fault := probe(instance.replace(grid=instance.grid.replace(buses=priced)), placement)):
        return None
    where = f"bus {ids[0]}" if len(ids) == 1 else f"buses {listed(ids)}"
    why = f"at most {load - fault.true_cost:.6g} MW can get there" if is_lit else "nothing starts that island"
    return f"it serves {load - fault.price:.6g} MW at {where}, but {why}"
