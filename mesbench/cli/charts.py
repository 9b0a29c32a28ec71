"""`curve` and `map`."""

from __future__ import annotations

from argparse import Namespace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mesbench.cli.console import Reply, amount, buses, instance_of, note, progress, table, workers_of
from mesbench.cli.options import ON_WORKERS, RISK, Commands, add_command, add_output, ids
from mesbench.files.text import require_output
from mesbench.problem.errors import InputError
from mesbench.runtime.option_values import whole

if TYPE_CHECKING:
    from mesbench.planning.charts.curves import FrontierPoint, Shed
    from mesbench.problem.instance import Instance
    from mesbench.problem.risk import Risk


def add_curve(commands: Commands) -> None:
    summary = "tabulate and plot shed against budget, its mean against its tail, or its distribution"
    parser = add_command(commands, "curve", curve, summary, *ON_WORKERS, *RISK)
    parser.add_argument("--max-budget", type=whole(0), metavar="E", help="default: twice the budget, or five sites")
    parser.add_argument("--step", type=whole(1), metavar="E", help="of budget (default: 1; with costs, a round number)")
    kind = parser.add_mutually_exclusive_group().add_argument
    kind("--frontier", action="store_true", help="the mean against the tail, for every weight of risk")
    kind("--distribution", action="store_true", help="how the best placement shifts the distribution of shed")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write the table")
    add_output(parser, "the plot: .png, .svg or .pdf", required=False)


def curve(options: Namespace) -> Reply:
    from mesbench.study.plotting import require_figure_path

    if (options.frontier or options.distribution) and (options.max_budget is not None or options.step):
        raise InputError("--frontier and --distribution are for one budget: give --budget, not --max-budget or --step")
    instance = instance_of(options)
    require_output(options.csv, options.instance)
    if options.output:
        require_figure_path(options.output)
        require_output(options.output, options.instance)
    if options.frontier:
        return _mean_against_tail(options, instance)
    return (_distribution if options.distribution else _against_budget)(options, instance)


def _against_budget(options: Namespace, instance: Instance) -> Reply:
    from mesbench.planning.charts.curves import budget_curve, draw_curve, require_few_steps, usual_most

    most = usual_most(instance) if options.max_budget is None else options.max_budget
    require_few_steps(instance, most, options.step)
    with workers_of(options) as workers, progress("budgets") as update:
        points = budget_curve(instance, most, workers, options.step, update)
    records = [point._asdict() for point in points]
    gains = [None, *(before.objective - after.objective for before, after in pairwise(points))]
    header = ["budget", instance.cost_label, "gain", "placement"]
    lines = [
        [f"{point.budget:,}", amount(point.objective), amount(gain), buses(point.placement)]
        for point, gain in zip(points, gains, strict=True)
    ]
    if instance.has_costs:
        header.insert(1, "spent")
        for record, line in zip(records, lines, strict=True):
            record["spent"] = sum(instance.costs[bus] for bus in record["placement"])
            line.insert(1, f"{record['spent']:,}")
    if options.csv:
        _write_records(options.csv, records)
    if options.output:
        draw_curve(instance, points, options.output)
    return Reply({"curve": records}, table(header, lines))


def _mean_against_tail(options: Namespace, instance: Instance) -> Reply:
    from mesbench.planning.charts.curves import draw_frontier, frontier, weight_range
    from mesbench.study.distribution import Distribution

    if (risk := instance.risk) is None:
        raise InputError("--frontier needs --risk-alpha, to say which tail to trace")
    if options.risk_weight is not None:
        raise InputError("--frontier tries every weight, so --risk-weight has no effect")
    with workers_of(options) as workers:
        distribution = Distribution.of(instance, workers)
    with progress("weights") as update:
        points = frontier(distribution, risk.alpha, update)
    records = [point._asdict() for point in points]
    if options.csv:
        _write_records(options.csv, records)
    if options.output:
        draw_frontier(instance, risk, points, options.output)
    lines = [[weight_range(point), *_figures(point, risk), buses(point.placement)] for point in points]
    remark = "One placement is best for both the mean and the tail." if len(points) == 1 else ""
    header = ["weight of the tail", *_headings(instance), "placement"]
    return Reply({"alpha": risk.alpha, "frontier": records}, table(header, lines), remark)


def _distribution(options: Namespace, instance: Instance) -> Reply:
    from mesbench.files.text import write_table
    from mesbench.planning.charts.curves import draw_distributions, shed_distributions
    from mesbench.study.distribution import Distribution

    with workers_of(options) as workers:
        distribution = Distribution.of(instance, workers)
    sheds = shed_distributions(instance, distribution)
    weights = distribution.weights
    records = [shed._asdict() | {"by_scenario": shed.by_scenario.tolist()} for shed in sheds]
    if options.csv:
        rows = zip(range(len(weights)), weights.tolist(), *(record["by_scenario"] for record in records), strict=True)
        write_table(options.csv, ["scenario", "probability", *(shed.name for shed in sheds)], rows)
    if options.output:
        draw_distributions(instance, sheds, weights, options.output)
    lines = [[shed.name, *_figures(shed, instance.risk), buses(shed.placement)] for shed in sheds]
    data = {"distribution": records, "probabilities": weights.tolist()}
    return Reply(data, table(["", *_headings(instance), "placement"], lines))


def _headings(instance: Instance) -> list[str]:
    tail = [instance.risk.tail_label] if instance.risk and instance.risk.alpha < 1 else []
    return [f"mean shed ({instance.cost_unit})", *tail, "worst case"]


def _figures(of: FrontierPoint | Shed, risk: Risk | None) -> list[str]:
    tail = [amount(of.tail)] if risk and risk.alpha < 1 else []
    return [amount(of.mean), *tail, amount(of.worst)]


def _write_records(path: Path, records: list[dict[str, Any]]) -> None:
    from mesbench.files.text import write_table

    rows = [record | {"placement": " ".join(map(str, record["placement"]))} for record in records]
    write_table(path, list(rows[0]), [list(row.values()) for row in rows])


def add_map(commands: Commands) -> None:
    summary = "map outage risk, the storm and the chosen sites"
    drawn = ("--coordinates", "--track", "--storm", "--wind-unit")
    parser = add_command(commands, "map", chart, summary, *ON_WORKERS, *drawn, *RISK)
    parser.add_argument("--whole", action="store_true", help="show the whole grid, and do not zoom to the risk")
    parser.add_argument("--placement", type=ids, action="extend", metavar="BUS,…", help="default: the optimal one")
    add_output(parser, ".png, .svg or .pdf")


def chart(options: Namespace) -> Reply:
    from mesbench.library.known import Known
    from mesbench.planning.charts.backdrops import backdrop_path, overridden, read_backdrop
    from mesbench.planning.charts.maps import map_figure
    from mesbench.study.plotting import require_figure_path, save

    instance = instance_of(options)
    require_figure_path(options.output)
    require_output(options.output, options.instance, options.coordinates, options.track)
    if (options.storm or options.wind_unit) and not options.track:
        raise InputError("--storm and --wind-unit have no effect without --track")
    notes: list[str] = []
    backdrop = read_backdrop(backdrop_path(Path(options.instance)), instance, notes)
    backdrop = overridden(
        backdrop, instance, options.coordinates, options.track, options.storm or (), options.wind_unit, notes
    )
    for text in notes:
        note(f"note: {text}")
    if options.placement is None:
        with workers_of(options) as workers:
            placement = Known(instance, workers).quick_placement
    else:
        placement = instance.allowed(options.placement)
    save(map_figure(instance, placement, backdrop, options.whole), options.output)
    data = {"output": str(options.output), "placement": placement}
    units = f"units at {buses(placement)}" if placement else "no unit"
    return Reply(data, f"Wrote {options.output}, with {units}.")
