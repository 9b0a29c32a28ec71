"""Candidates that add an `analysis` by brute force: a right one, and one for each usual mistake."""

import math
from itertools import combinations

import mesbench

KINDS = ("buses", "branches", "generators")


def listed(scenario):
    return {(kind, key) for kind in KINDS for key in getattr(scenario, kind)}


def as_lists(out):
    return {kind: sorted(key for of, key in out if of == kind) for kind in KINDS}


def alone(instance, out):
    return instance.replace(scenarios=[as_lists(out)])


def realizations(instance, fault=None):
    """Each closed realization that meets (28c), with its distance: nearest first, and the highest ids among ties."""
    grid = instance.grid
    count = len(instance.scenarios)
    mu = dict.fromkeys(((kind, key) for kind in KINDS for key in grid.positions[kind]), 0.0)
    for scenario in instance.scenarios:
        for element in listed(scenario if fault == "mean_not_closed" else scenario.closed(grid)):
            mu[element] += 1 / count if fault == "mean_unweighted" else scenario.probability
    always = {element for element in mu if mu[element] > 1 - 1e-12}
    free = [item for item in mu if item not in always and (mu[item] or fault == "support_ignored")]
    total = sum(mu.values())
    fewest = {"28c_dropped": 0, "28c_rounded": round(total)}.get(fault, math.ceil(total - 1e-9))
    found = []
    for size in range(len(free) + 1):
        for chosen in combinations(free[::-1], size):
            out = always.union(chosen)
            closed = out == listed(alone(instance, out).scenarios[0].closed(grid)) or fault == "mean_not_closed"
            if closed and (len(out) == fewest if fault == "28c_as_equation" else len(out) >= fewest):
                found.append((round(sum(abs((item in out) - mu[item]) for item in mu), 9), out))
    return sorted(found, key=lambda pair: pair[0], reverse=fault == "farthest")


def analysed(instance, fault=None, keys=None):
    answer = mesbench.solve(instance)
    by_scenario = [mesbench.solve(alone(instance, listed(scenario))).objective for scenario in instance.scenarios]
    ws = sum(scenario.probability * cost for scenario, cost in zip(instance.scenarios, by_scenario, strict=True))
    analysis = {
        "ws": {"ws_unweighted": sum(by_scenario) / len(by_scenario), "ws_is_z": answer.objective}.get(fault, ws),
        "ev": {"ev_is_a_true_cost": mesbench.evaluate(instance, []), "ev_negative": -1}.get(fault, 0),
        "dev_status": "infeasible",
    }
    limit = {"28b_dropped": math.inf, "28b_with_z": answer.objective, "28b_strict": ws - 1e-6}.get(fault, ws)
    for distance, out in realizations(instance, fault)[: 1 if fault == "gives_up" else None]:
        best = mesbench.solve(alone(instance, out))
        dark = mesbench.evaluate(alone(instance, out), [])
        if (dark if fault == "28b_without_units" else best.objective) <= limit + 1e-9:
            edev = mesbench.evaluate(instance, best.placement)
            shown = as_lists(out)
            analysis |= {
                "dev": {"dev_without_units": dark, "dev_is_edev": edev}.get(fault, best.objective),
                "dev_realization": {"buses": shown["buses"]}
                if fault == "lists_buses_only" and shown["buses"]
                else shown,
                "dev_distance": distance**2 if fault == "distance_squared" else distance,
                "dev_status": "optimal",
            }
            break
    if fault != "distance_squared":
        analysis.pop("dev_distance", None)  # or it would give every wrong μ away
    return answer.to_dict() | {"analysis": {key: analysis[key] for key in analysis if key in (keys or analysis)}}


# Each mistake, and a part of the message that it must get.
MISTAKES = {
    "ws_unweighted": "but (26) is",
    "ws_is_z": "but (26) is",
    "ev_is_a_true_cost": "outside 0 to z*",
    "ev_negative": "outside 0 to z*",
    "28b_dropped": "breaks (28b)",
    "28b_with_z": "breaks (28b)",
    "28b_strict": "is said to exist",
    "28b_without_units": "is said to exist",
    "28c_dropped": "breaks (28c)",
    "28c_rounded": "breaks (28c)",
    "28c_as_equation": "not the nearest",
    "farthest": "not the nearest",
    "mean_unweighted": "not the nearest",
    "mean_not_closed": "not closed",
    "lists_buses_only": "not closed",
    "support_ignored": "never out",
    "gives_up": "is said to exist",
    "distance_squared": "but ‖ξ − μ‖₁ is",
    "dev_without_units": "but (29) on the realization is",
    "dev_is_edev": "but (29) on the realization is",
}
