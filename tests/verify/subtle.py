"""Wrong candidates that are right on small and ordinary instances, and a right one by brute force."""

from functools import partial
from itertools import combinations

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import mesbench
from mesbench.exact.decomposition import decompose, probabilities
from mesbench.reference.oracle import Oracle, islands
from tests.verify.mutants import each, keeping_scenarios, misreading


def brute_force(instance):
    oracle = Oracle(instance)
    best = min(oracle.placements(), key=oracle.cost)
    return {"placement": best, "objective": oracle.cost(best)}


def choosing(choose):
    """A placement chosen from the coverage problem, and priced honestly."""

    def solve(instance):
        coverage = decompose(instance).coverage(probabilities(instance), instance.budget)
        placement = choose(coverage) if coverage.savings.any() and coverage.budget else []
        return {"placement": placement, "objective": mesbench.evaluate(instance, placement)}

    return solve


def by_milp(coverage, gap):
    sites = sorted(set().union(*coverage.groups))
    groups = len(coverage.groups)
    covers = np.array([[site in group for site in sites] for group in coverage.groups])
    rows = np.block([[covers, -np.eye(groups)], [-np.ones((1, len(sites))), np.zeros((1, groups))]])
    result = milp(
        np.append(np.zeros(len(sites)), -coverage.savings * coverage.scale),
        constraints=LinearConstraint(rows, np.append(np.zeros(groups), -coverage.budget)),
        integrality=[1] * len(sites) + [0] * groups,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": gap},
    )
    return [site for site, unit in zip(sites, result.x, strict=False) if unit > 0.5]


def greedy_when_large(coverage):
    if len(coverage.sites) ** min(coverage.budget, 12) < 12**12:
        return by_milp(coverage, 0)
    chosen = []
    for _ in range(coverage.budget):
        chosen.append(max(set(coverage.sites) - set(chosen), key=lambda site: coverage.saving([*chosen, site])))
    return chosen


def fifty_best_sites(coverage):
    sites = sorted(set().union(*coverage.groups), key=lambda site: (-coverage.saving([site]), site))[:50]
    return max(combinations(sites, min(coverage.budget, len(sites))), key=coverage.saving)


def placed_on_a_sample(instance):
    kept = instance.scenarios[:1000]
    total = sum(scenario.probability for scenario in kept)
    sample = instance.replace(scenarios=[item.replace(probability=item.probability / total) for item in kept])
    placement = mesbench.solve(sample).placement
    return {"placement": placement, "objective": mesbench.evaluate(instance, placement)}


def recursive_search(instance):
    def visit(bus):
        seen.add(bus)
        for other in graph[bus]:
            if other not in seen:
                visit(other)

    graph = nx.Graph((branch.from_bus, branch.to_bus) for branch in instance.grid.branches)
    seen = set()
    for bus in graph:
        visit(bus)
    return mesbench.solve(instance)


def masking(kind):
    def edit(data):
        kept = {item["id"] for item in data["grid"][kind][:64]}
        for scenario in data["scenarios"]:
            scenario[kind] = [key for key in scenario[kind] if key in kept]

    return misreading(edit)


def sites_in_a_mask(instance):
    return mesbench.solve(instance.replace(sites=instance.sites[:64]))


def twenty_rounds(data):
    for branch in data["grid"]["branches"][20:]:
        branch["capacity"] = None


def no_ratings_on_large_grids(data):
    if len(data["grid"]["buses"]) > 200:
        twenty_rounds(data)


def small_sensitivities_dropped(data):
    reactances = [branch["reactance"] for branch in data["grid"]["branches"]]
    for branch in data["grid"]["branches"]:
        if branch["reactance"] > 1e5 * min(reactances) > 0:
            branch["capacity"] = None


def scenarios_keyed_by(key):
    def edit(data):
        first = {}
        for scenario in data["scenarios"]:
            outages = {kind: scenario[kind] for kind in ("branches", "buses", "generators")}
            scenario |= first.setdefault(tuple(key(sorted(ids)) for ids in outages.values()), outages)

    return misreading(edit)


def islands_keyed_by_their_totals(instance):
    """For one scenario and no unit."""
    costs = {}
    total = 0.0
    for buses, branches, generators in islands(instance, instance.scenarios[0]):
        key = len(buses), round(sum(bus.load for bus in buses), 6), round(sum(item.capacity for item in generators), 6)
        grid = instance.grid.replace(buses=buses, branches=branches, generators=generators)
        total += costs.setdefault(key, mesbench.solve(instance.replace(grid=grid)).objective)
    return {"placement": [], "objective": total}


def ids_as_doubles(instance):
    answer = mesbench.solve(instance)
    return answer.replace(placement=[int(float(bus)) for bus in answer.placement])


# Each candidate, the check that is there for it, and the sizes between which it goes wrong.
SUBTLE = {
    "sites_in_a_mask": (sites_in_a_mask, "large/sites", ("sites", 64, 65)),
    "branches_in_a_mask": (masking("branches"), "large/branches", ("branches", 64, 65)),
    "generators_in_a_mask": (masking("generators"), "large/generators", ("generators", 64, 65)),
    "buses_in_a_mask": (masking("buses"), "large/failed-buses", ("failed-buses", 63, 64)),
    "placed_on_a_sample": (placed_on_a_sample, "large/scenarios", ("scenarios", 1000, 1001)),
    "last_batch_dropped": (
        keeping_scenarios(lambda items: items[: len(items) // 100 * 100] or items),
        "large/unlikely-scenarios",
        ("scenarios", 100, 101),
    ),
    "budget_in_a_byte": (
        misreading(lambda data: data.update(budget=data["budget"] % 256)),
        "large/budget",
        ("budget", 255, 256),
    ),
    "no_ratings_on_large_grids": (misreading(no_ratings_on_large_grids), "large/ring", ("buses", 200, 201)),
    "twenty_rounds": (misreading(twenty_rounds), "congestion/rounds-by-load", ("branches", 20, 21)),
    "fifty_best_sites": (choosing(fifty_best_sites), "large/overshadowed-site", ("sites", 50, 51)),
    "recursive_search": (recursive_search, "large/chain", None),
    "default_mip_gap": (choosing(partial(by_milp, gap=1e-4)), "search/near-ties", None),
    "greedy_when_large": (choosing(greedy_when_large), "search/traps", None),
    "small_sensitivities_dropped": (misreading(small_sensitivities_dropped), "congestion/small-sensitivity", None),
    "keyed_by_digits": (scenarios_keyed_by(lambda ids: "".join(map(str, ids))), "lookalikes/outage-ids", None),
    "keyed_by_hash": (scenarios_keyed_by(lambda ids: hash(tuple(ids))), "lookalikes/outage-ids", None),
    "keyed_by_totals": (islands_keyed_by_their_totals, "lookalikes/twin-islands", None),
    "ids_as_doubles": (ids_as_doubles, "extremes/long-ids", None),
    "single_precision": (each("buses", "load", lambda load: float(np.float32(load))), "extremes/huge-load", None),
}
