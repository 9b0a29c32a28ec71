"""A small instance as a picture and as text."""

from pathlib import Path

import networkx as nx

from mesbench.problem.grid import ELEMENT_KINDS
from mesbench.problem.instance import Instance, Placement, Scenario
from mesbench.study.plotting import BLUE, GREY, ORANGE, RED, new_figure, save

_SCENARIOS_DRAWN = 6


def describe(instance: Instance) -> list[str]:
    grid = instance.grid
    lines = [
        f"budget {instance.budget}, sites {list(instance.sites)}, "
        f"base {grid.base_mva:g} MVA, angles ±{grid.angle_limit:.4g}"
    ]
    for bus in grid.buses:
        lines.append(f"bus {bus.id}: " + ", ".join(_bus_facts(instance, bus.id)))
    for branch in grid.branches:
        rating = "unrated" if branch.capacity is None else f"{branch.capacity:g} MW"
        lines.append(f"branch {branch.id}: {branch.from_bus} to {branch.to_bus}, x {branch.reactance:g}, {rating}")
    shown = instance.scenarios[:_SCENARIOS_DRAWN]
    lines += [_title(number, scenario) for number, scenario in enumerate(shown)]
    return lines + ["…"] * (len(shown) < len(instance.scenarios))


def _bus_facts(instance: Instance, key: int) -> list[str]:
    grid = instance.grid
    bus = grid.buses[grid.positions["buses"][key]]
    return [f"load {bus.load:.9g} MW" + (f" at VoLL {bus.voll:g}" if bus.voll != 1 else "")] + [
        f"generator {item.id} of {item.capacity:g} MW" + " (black start)" * item.black_start
        for item in grid.generators
        if item.bus == key
    ]


def _title(number: int, scenario: Scenario) -> str:
    out = [f"{name} {key}" for kind, name in ELEMENT_KINDS.items() for key in getattr(scenario, kind)]
    return f"scenario {number} (p = {scenario.probability:.4g}): {', '.join(out) or 'nothing'} out"


def draw(instance: Instance, optimal: Placement, answered: Placement, path: Path) -> None:
    """One panel for each scenario."""
    grid, shown = instance.grid, instance.scenarios[:_SCENARIOS_DRAWN]
    place = nx.circular_layout([bus.id for bus in grid.buses])
    columns = min(3, len(shown))
    figure = new_figure(5.5 * columns, 4.6 * -(-len(shown) // columns))
    figure.suptitle(f"optimal {list(optimal)} (blue), answered {list(answered)} (orange ring); red is out", fontsize=9)
    for number, scenario in enumerate(shown):
        axes, closed = (
            figure.add_subplot(-(-len(shown) // columns), columns, number + 1),
            scenario.closed(grid),
        )
        axes.set(xlim=(-1.9, 1.9), ylim=(-1.7, 1.7))
        axes.set_axis_off()
        axes.set_title(_title(number, scenario), fontsize=9, wrap=True)
        seen: list[set[int]] = []
        for branch in grid.branches:
            ends = sorted((branch.from_bus, branch.to_bus))
            start, end = place[ends[0]], place[ends[1]]
            twins = seen.count(set(ends))
            seen.append(set(ends))
            middle = (
                start * 0.55 + end * 0.45 + (end - start)[::-1] * (1, -1) * 0.14 * ((twins + 1) // 2) * (-1) ** twins
            )
            out = branch.id in closed.branches
            axes.plot(
                *zip(start, middle, end, strict=True),
                color=RED if out else GREY,
                linestyle="--" if out else "-",
            )
            label = f"branch {branch.id}\nx {branch.reactance:g}" + (
                "" if branch.capacity is None else f", {branch.capacity:g} MW"
            )
            axes.text(*middle, label, fontsize=7, ha="center", va="center", backgroundcolor="white")
        for bus, point in place.items():
            colour = RED if bus in closed.buses else BLUE if bus in optimal else GREY
            axes.scatter(
                *point,
                s=420,
                color=colour,
                edgecolors=ORANGE if bus in answered else "none",
                linewidths=3,
                zorder=4,
            )
            axes.text(*point, str(bus), color="white", ha="center", va="center", zorder=5)
            above = point[1] > 0.01
            facts = "\n".join(_bus_facts(instance, bus))
            axes.text(
                point[0],
                point[1] + (0.2 if above else -0.2),
                facts,
                fontsize=7,
                ha="center",
                va="bottom" if above else "top",
            )
    save(figure, path)
