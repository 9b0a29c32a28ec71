"""The answer that `solve` finds, with its explanation."""

import math
from argparse import Namespace
from dataclasses import asdict

from mesbench import methods
from mesbench.cli.console import Reply, amount, buses, note, table, workers_of
from mesbench.exact.decomposition import Decomposition, probabilities
from mesbench.exact.driver import Placed
from mesbench.exact.explaining import dispatches, rescues
from mesbench.exact.pricing import objective
from mesbench.planning.causes import unavoidable
from mesbench.problem.answer import Answer
from mesbench.problem.errors import OutOfTime
from mesbench.problem.instance import Instance
from mesbench.runtime.deadline import Deadline

_SHOW_EARLY_BUSES = 200  # on smaller grids, the cost comes hardly later than the placement
_CAUSES_SECONDS = 0.3  # past a time limit, which the solver may have used up
_GUESSED = "It rests on the first scenarios alone: time ran out before the others were solved."
_CAUSES = {
    "bus_out": "the load's own bus is out",
    "no_generator": "islands with no generator",
    "no_site": "islands with a generator, but no site",
    "too_little_generation": "too little generation",
    "congestion": "congestion",
}


def placement_reply(options: Namespace, instance: Instance, seconds: float | None) -> Reply:
    with workers_of(options) as workers:
        placed = methods.place(instance, options.solver, time_limit=seconds, **vars(workers))
    lines = [f"status: {placed.status}", f"placement: {buses(placed.placement)}"]
    if math.isnan(placed.saving):
        return Reply(asdict(placed) | {"saving": None}, "\n".join([*lines, _GUESSED]))
    return Reply(asdict(placed), "\n".join([*lines, _saving(instance, placed)]))


def _saving(instance: Instance, placed: Placed) -> str:
    return f"saving in {instance.cost_label}: {amount(placed.saving)}"


def answer_reply(options: Namespace, instance: Instance, seconds: float | None) -> Reply:
    early: list[Placed] = []
    deadline = Deadline(seconds)
    large = len(instance.grid.buses) > _SHOW_EARLY_BUSES

    def show(placed: Placed) -> None:
        early.append(placed)
        if large and not instance.aversion:
            quality = "optimal placement" if placed.status == "optimal" else "best placement so far"
            note(f"{quality}: {buses(placed.placement)}; {_saving(instance, placed)}. Finishing its cost.")

    listener = show if large or seconds is not None else None
    with workers_of(options) as workers:
        answer, parts = methods.solve_in_parts(instance, options.method, options.solver, seconds, workers, listener)
    if options.dispatch and answer.objective is not None:
        answer = answer.replace(dispatch=list(dispatches(instance, answer.placement)))
    data = answer.to_dict()
    lines = [f"status: {answer.status}"]
    if answer.objective is not None:
        lines += [f"placement: {buses(answer.placement)}", f"{instance.cost_label}: {amount(answer.objective)}"]
    elif early:
        [placed] = early
        data |= {"saving": placed.saving, "placement_status": placed.status}
        quality = "It is optimal" if placed.status == "optimal" else "It is the best found"
        lines += [f"placement: {buses(placed.placement)}", _saving(instance, placed)]
        lines.append(f"{quality}, but time ran out before its cost was known.")
    elif answer.placement:
        lines += [f"placement: {buses(answer.placement)}", _GUESSED]
    else:
        lines.append("No placement was found in time.")
    if not answer.claims_optimal and answer.bound is not None:
        lines.append(f"no placement is below: {amount(answer.bound)}")
    if parts and answer.objective is not None:
        reply = _explained(instance, answer, parts, lines)
        reply.data["unavoidable"], causes = _unavoidable(instance, parts, deadline)
        reply.paragraphs += (causes,)
        return reply
    return Reply(data, "\n".join(lines))


def _explained(instance: Instance, answer: Answer, parts: Decomposition, lines: list[str]) -> Reply:
    weights = probabilities(instance)
    placement = answer.placement
    without = objective(parts.costs(()), weights, instance.aversion)
    found = rescues(parts, weights, placement)
    data = answer.to_dict() | {"no_unit": without, "units": [asdict(rescue) for rescue in found]}
    share = max(0.0, 1 - (answer.objective or 0.0) / without) if without else 0.0
    lines.append(f"with no unit: {amount(without)}" + (f" (the units save {share:.1%})" if without and found else ""))
    if answer.claims_optimal and not instance.has_costs and len(placement) < min(instance.budget, len(instance.sites)):
        some = f"only {len(placement)} of {instance.budget:,} units are placed, since more would save nothing"
        lines.append(some if placement else "no unit is placed, since none would save anything")
    header = ["unit at bus", "chance that it starts an island", "rescues", "that no other unit would"]
    rows = [[item.bus, f"{item.probability:.1%}", amount(item.saving), amount(item.sole_saving)] for item in found]
    if instance.has_costs:
        data["spent"] = sum(instance.costs[bus] for bus in placement)
        lines.append(f"budget spent: {data['spent']:,} of {instance.budget:,}")
        header.append("cost")
        rows = [[*row, f"{instance.costs[bus]:,}"] for row, bus in zip(rows, placement, strict=True)]
    spread = ""
    if risk := instance.risk:
        placed, bare = (risk.summary(parts.costs(units), weights) for units in (placement, ()))
        data |= placed
        names = {"mean": "mean", "tail": risk.tail_label, "worst": "worst case"}
        figures = {name: (name, amount(placed[key]), amount(bare[key])) for key, name in names.items()}
        spread = table([f"shed ({instance.cost_unit})", "with the units", "with no unit"], figures.values())
    return Reply(data, "\n".join(lines), spread, table(header, rows) if rows else "")


def _unavoidable(instance: Instance, parts: Decomposition, deadline: Deadline) -> tuple[dict[str, float] | None, str]:
    try:
        found = unavoidable(instance, parts, deadline.extended(_CAUSES_SECONDS))
    except OutOfTime:
        return None, "Time ran out before the shed was split by cause."
    shed = f"{amount(found.total)} of the mean shed ({instance.cost_unit})"
    causes = {key: value for key, value in found._asdict().items() if key in _CAUSES}
    if not any(causes.values()):
        return found._asdict(), "With a unit at every site, nothing would be shed."
    rows = [
        [_CAUSES[key], amount(value), f"{value / sum(causes.values()):.1%}"]
        for key, value in causes.items()
        if value or key not in ("bus_out", "no_site")
    ]
    heading = f"No placement could prevent {shed}: it stays with a unit at every site."
    return found._asdict(), f"{heading}\n{table(['cause', 'shed', 'share'], rows)}"
