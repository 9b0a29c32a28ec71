"""Every equation that an answer's dispatch breaks."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from mesbench.problem.answer import Answer, ScenarioDispatch
from mesbench.problem.grid import ELEMENT_KINDS
from mesbench.problem.instance import Instance, Scenario
from mesbench.problem.tolerance import Scale, Tolerance
from mesbench.reference.oracle import islands, objective

_KIND_OF = {"flows": "branches", "angles": "buses", "outputs": "generators", "shed": "buses"}


class Violation(NamedTuple):
    equation: int | None  # None if the dispatch does not fit the instance
    scenario: int | None  # its position in the instance, from 0
    element: str
    message: str

    def __str__(self) -> str:
        equation = f"({self.equation}) " if self.equation else ""
        scenario = "" if self.scenario is None else f"scenario {self.scenario}, "
        return f"{equation}{scenario}{self.element}: {self.message}"


def violations(instance: Instance, answer: Answer, tolerance: Tolerance) -> Iterator[Violation]:
    """(3)-(15) only decide what is energized, so a fault in them shows in (18), (20) or (21)."""
    dispatch = answer.dispatch or ()
    grid = instance.grid
    if len(dispatch) != len(instance.scenarios):
        yield Violation(None, None, "dispatch", f"has {len(dispatch)} entries for {len(instance.scenarios)} scenarios")
        return
    costs = []
    for number, (scenario, values) in enumerate(zip(instance.scenarios, dispatch, strict=True)):
        for field, kind in _KIND_OF.items():
            for key in sorted(getattr(values, field).keys() - grid.positions[kind].keys()):
                yield Violation(None, number, f"{ELEMENT_KINDS[kind]} {key}", f"is in {field}, but not in the grid")
        for equation, element, message in _second_stage(instance, scenario, set(answer.placement), values, tolerance):
            yield Violation(equation, number, element, message)
        costs.append(sum(bus.voll * values.shed.get(bus.id, 0.0) for bus in grid.buses))
    cost = objective(instance, costs)
    if answer.objective is not None and not tolerance.agrees(cost, answer.objective, Scale.of(grid)):
        yield Violation(1, None, "objective", f"is {answer.objective:.10g}, but the shed costs {cost:.10g}")


def _second_stage(
    instance: Instance, scenario: Scenario, units: set[int], values: ScenarioDispatch, tolerance: Tolerance
) -> Iterator[tuple[int, str, str]]:
    grid = instance.grid
    energized = set()
    for buses, branches, generators in islands(instance, scenario):
        if any(generator.black_start or generator.bus in units for generator in generators):
            energized |= {*buses, *branches, *generators}
    slack = tolerance.power + tolerance.relative * max(bus.load for bus in grid.buses)
    surplus: dict[int, float] = defaultdict(float)

    def limits(
        equation: int, name: str, what: str, value: float, low: float, high: float
    ) -> Iterator[tuple[int, str, str]]:
        margin = tolerance.angle if equation == 19 else slack
        if not low - margin <= value <= high + margin:
            yield equation, name, f"{what} is {value:.8g}, outside [{low + 0:.8g}, {high:.8g}]"

    for branch in grid.branches:
        name = f"branch {branch.id}"
        flow = values.flows.get(branch.id, 0.0)
        surplus[branch.from_bus] -= flow
        surplus[branch.to_bus] += flow
        if branch not in energized:
            yield from limits(18, name, "not energized, but its flow", flow, 0, 0)
            continue
        rating = math.inf if branch.capacity is None else branch.capacity
        yield from limits(18, name, "flow", flow, -rating, rating)
        drop = values.angles.get(branch.from_bus, 0.0) - values.angles.get(branch.to_bus, 0.0)
        needed = branch.reactance * flow / grid.base_mva
        if abs(needed - drop) > tolerance.angle + slack * abs(branch.reactance) / grid.base_mva:
            too_much_flow = (needed > drop) == (branch.reactance >= 0)
            message = f"a flow of {flow:.8g} needs an angle difference of {needed:.8g}, not {drop:.8g}"
            yield 16 if too_much_flow else 17, name, message
    for generator in grid.generators:
        output = values.outputs.get(generator.id, 0.0)
        on = generator in energized
        surplus[generator.bus] += output
        what = "output" if on else "not energized, but its output"
        yield from limits(21, f"generator {generator.id}", what, output, 0, generator.capacity * on)
    for bus in grid.buses:
        name = f"bus {bus.id}"
        shed = values.shed.get(bus.id, 0.0)
        on = bus in energized
        yield from limits(19, name, "angle", values.angles.get(bus.id, 0.0), -grid.angle_limit, grid.angle_limit)
        yield from limits(
            20, name, "shed" if on else "not energized, but its shed", shed, 0 if on else bus.load, bus.load
        )
        yield from limits(22, name, "power in less power out", surplus[bus.id] - (bus.load - shed), 0, 0)
