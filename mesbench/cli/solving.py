"""`solve` and `evaluate`."""

import time
from argparse import Namespace

from mesbench.cli.console import Reply, amount, buses, instance_of, note_if_open, workers_of
from mesbench.cli.options import ON_WORKERS, RISK, Commands, add_command, add_output, ids
from mesbench.files.text import require_output
from mesbench.problem.choices import METHODS
from mesbench.problem.errors import InputError
from mesbench.runtime.option_values import number


def add_solve(commands: Commands) -> None:
    summary = "find the best placement, and explain it"
    parser = add_command(commands, "solve", solve, summary, *ON_WORKERS, "--solver", *RISK)
    parser.add_argument("--method", choices=METHODS, default="exact", help="default: exact")
    parser.add_argument("--time-limit", type=number(), metavar="T", help="seconds")
    parser.add_argument("--dispatch", action="store_true", help="add each scenario's flows, angles, outputs and shed")
    parser.add_argument("--placement-only", action="store_true", help="give the placement and its saving, but no cost")
    add_output(parser, "also write the answer as JSON", required=False)


def solve(options: Namespace) -> Reply:
    # Before the clock starts, since imports do not count against the time limit.
    from mesbench.cli import late_bar  # noqa: F401
    from mesbench.cli.answers import answer_reply, placement_reply
    from mesbench.files.documents import write_json
    from mesbench.library import catalogue  # noqa: F401

    if options.placement_only and (options.dispatch or options.method != "exact"):
        raise InputError("--placement-only works with the method 'exact', and without --dispatch")
    started = time.monotonic()
    instance = instance_of(options)
    require_output(options.output, options.instance)
    if options.time_limit is None:
        note_if_open(instance, "--time-limit")
    seconds = options.time_limit and max(0.0, options.time_limit - (time.monotonic() - started))
    reply = (placement_reply if options.placement_only else answer_reply)(options, instance, seconds)
    if options.output:
        write_json(options.output, reply.data)
    return reply


def add_evaluate(commands: Commands) -> None:
    parser = add_command(commands, "evaluate", evaluate, "give a placement's cost", *ON_WORKERS, *RISK)
    parser.add_argument("--placement", type=ids, action="extend", required=True, metavar="BUS,…", help="or 'none'")


def evaluate(options: Namespace) -> Reply:
    from mesbench import methods
    from mesbench.exact.decomposition import probabilities
    from mesbench.exact.pricing import objective

    instance = instance_of(options)
    with workers_of(options) as workers:
        costs = methods.scenario_costs(instance, options.placement, workers)
    placement = sorted(options.placement)
    cost = objective(costs, probabilities(instance), instance.aversion)
    text = f"placement: {buses(placement)}\n{instance.cost_label}: {amount(cost)}"
    return Reply({"placement": placement, "objective": cost, "by_scenario": costs.tolist()}, text)
