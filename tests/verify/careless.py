"""Candidates for suite 3, all wrong but `unscaled_milp`. Most still price their choice exactly."""

import json
import math
from collections import defaultdict
from itertools import combinations

import highspy
import numpy as np

from mesbench.reference.oracle import Oracle


def _answer(oracle, placement):
    return {"placement": list(placement), "objective": oracle.cost(placement)}


def unscaled_milp(instance):
    """Right: maximum coverage as it is first written, at HiGHS's default tolerances and a relative gap of 0."""
    oracle = Oracle(instance)
    model = highspy.Highs()
    risk = instance.aversion
    model.silent()
    model.setOptionValue("mip_rel_gap", 0.0)
    unit = {site: model.addBinary() for site in instance.sites}
    costs = []
    model.addConstr(model.qsum(instance.costs[site] * unit[site] for site in unit) <= instance.budget)
    for islands in oracle._islands:
        costs.append(model.expr(0.0))
        for starts_itself, hosts, dark_cost, lit_cost in islands:
            lit = model.addVariable(0, 1)
            if not starts_itself:
                model.addConstr(lit <= model.qsum(unit[site] for site in hosts & unit.keys()))
            costs[-1] += dark_cost - (dark_cost - lit_cost > 1e-9) * (dark_cost - lit_cost) * lit
    objective = model.qsum(float(chance) * cost for chance, cost in zip(_chances(oracle), costs, strict=True))
    if risk:
        tail = threshold = model.addVariable()
        for cap, cost in zip(risk.caps(_chances(oracle)).tolist(), costs, strict=True):
            excess = model.addVariable()
            model.addConstr(excess >= cost - threshold)
            tail = tail + cap * excess
        objective = (1 - risk.weight) * objective + risk.weight * tail
    model.minimize(objective)
    return _answer(oracle, [site for site in unit if model.val(unit[site]) > 0.5])


def _mapped(data, path, change):
    """`path` goes through the keys of the data; lists are passed through."""
    if isinstance(data, list):
        return [_mapped(item, path, change) for item in data]
    key, _, rest = path.partition(".")
    if key not in data:
        return data
    return data | {key: _mapped(data[key], rest, change) if rest else change(data[key])}


def remembering(path, seen_as=lambda value: None, past=0):
    """Makes a candidate that keeps the last call's placement if the instance looks the same, and it is allowed."""

    def make():
        last = {}

        def solve(instance):
            data = {"sites": None, "risk": {"alpha": 0, "weight": 0}} | instance.to_dict()
            key = json.dumps(_mapped(data, path, seen_as), sort_keys=True)
            oracle = Oracle(instance)
            if (
                last.get("key") != key
                or len(instance.grid.buses) <= past
                or instance.placement_fault(last["placement"])
            ):
                last.update(key=key, placement=oracle.placement)
            return _answer(oracle, last["placement"])

        return solve

    return make


def _choosing(score):
    """Makes a candidate that takes the placement of least `score(oracle, placement)`."""

    def solve(instance):
        oracle = Oracle(instance)
        return _answer(oracle, min(oracle.placements(), key=lambda units: score(oracle, units)))

    return lambda: solve


def _penalised(penalty):
    return _choosing(lambda oracle, units: oracle.cost(units) + sum(penalty(oracle.instance, bus) for bus in units))


def _objective(instance, costs, chances):
    costs = np.array(costs)
    chances = np.array(chances)
    risk = instance.risk
    return (1 - risk.weight) * costs @ chances + risk.weight * risk.tail(costs, chances)


def _chances(oracle):
    return np.array([scenario.probability for scenario in oracle.instance.scenarios])


def _without_rare(least):
    def score(oracle, units):
        return np.array(oracle.scenario_costs(units)) @ (_chances(oracle) * (_chances(oracle) >= least))

    return _choosing(score)


def _screened(tails, past=0):
    """Only the scenarios that are dearest with no unit, up to so many times the tail's mass, may enter the tail."""

    def score(oracle, units):
        chances = _chances(oracle)
        costs = np.array(oracle.scenario_costs(units))
        risk = oracle.instance.risk
        order = np.argsort(-np.array(oracle.scenario_costs(())))
        kept = order[: 1 + np.searchsorted(chances[order].cumsum(), tails * (1 - risk.alpha))]
        kept = kept if len(order) > past else order
        return (1 - risk.weight) * costs @ chances + risk.weight * risk.tail(costs[kept], chances[kept])

    return _choosing(score)


def _merged(key, past=0):
    """Scenarios with the same `key(cost with no unit, what each site saves)` become one, at their mean cost."""

    def score(oracle, units):
        bare = np.array(oracle.scenario_costs(()))
        groups = defaultdict(list)
        savings = np.array([bare - oracle.scenario_costs([site]) for site in oracle.instance.sites]).T.round(6)
        for position, (cost, saved) in enumerate(zip(bare, savings, strict=True)):
            groups[key(cost, tuple(saved)) if len(bare) > past else position].append(position)
        chances = _chances(oracle)
        costs = np.array(oracle.scenario_costs(units))
        means = [np.average(costs[group], weights=chances[group]) for group in groups.values()]
        return _objective(oracle.instance, means, [chances[group].sum() for group in groups.values()])

    return _choosing(score)


def knapsack(unit, tolerance=1e-6):
    """Makes a candidate for lone sites, whose budget row is divided by `unit(instance)`."""

    def solve(instance):
        model = highspy.Highs()
        loads = {bus.id: bus.load for bus in instance.grid.buses}
        model.silent()
        model.setOptionValue("mip_rel_gap", 0.0)
        model.setOptionValue("mip_feasibility_tolerance", tolerance)
        chosen = dict(zip(instance.sites, model.addBinaries(len(instance.sites)), strict=True))
        costs = [instance.costs[site] / unit(instance) for site in chosen]
        model.addRow(-math.inf, instance.budget / unit(instance), len(costs), range(len(costs)), costs)
        model.maximize(model.qsum(loads[site] * chosen[site] for site in chosen))
        placement = [site for site, value in zip(chosen, model.getSolution().col_value, strict=True) if value > 0.5]
        return {"placement": placement, "objective": sum(load for bus, load in loads.items() if bus not in placement)}

    return lambda: solve


def _spending(allowed):
    def solve(instance):
        oracle = Oracle(instance)
        costs = instance.costs
        every = (units for count in range(len(costs) + 1) for units in combinations(costs, count))
        fitting = (units for units in every if allowed([costs[bus] for bus in units], instance.budget))
        return _answer(oracle, min(fitting, key=oracle.cost))

    return lambda: solve


_PATHS = {
    "budget": "budget",
    "sites": "sites",
    "load": "grid.buses.load",
    "voll": "grid.buses.voll",
    "capacity": "grid.generators.capacity",
    "black-start": "grid.generators.black_start",
    "generators": "grid.generators.bus",
    "rating": "grid.branches.capacity",
    "reactance": "grid.branches.reactance",
    "branches": "grid.branches.to",
    "angle-limit": "grid.angle_limit",
    "base-mva": "grid.base_mva",
    "probability": "scenarios.probability",
    "branch-outage": "scenarios.branches",
    "bus-outage": "scenarios.buses",
    "generator-outage": "scenarios.generators",
    "scenarios": "scenarios",
}


# By name: the check that catches it, and what makes the candidate.
def _priced(instance, placement):
    return {"placement": sorted(placement), "objective": Oracle(instance).cost(placement)}


def _keeps_its_units():
    """When only the budget has grown, it adds to the last placement."""
    last = {}

    def solve(instance):
        oracle = Oracle(instance)
        key = instance.replace(budget=0)
        kept = last[key] if key in last and len(last[key]) <= instance.budget else ()
        last[key] = min((units for units in oracle.placements() if set(kept) <= set(units)), key=oracle.cost)
        return _priced(instance, last[key])

    return solve


def _remembers_useless_sites():
    useful = {}

    def solve(instance):
        oracle = Oracle(instance)
        sites = useful.setdefault(instance.grid, [i for i in instance.sites if oracle.cost([i]) < oracle.cost([])])
        return _priced(instance, Oracle(instance.replace(sites=sites)).placement)

    return solve


def _ids_as_rows(instance):
    data = instance.to_dict()
    ids = [branch.id for branch in instance.grid.branches]
    for scenario in data["scenarios"] if sorted(ids) == list(range(1, len(ids) + 1)) else []:
        scenario["branches"] = [ids[key - 1] for key in scenario["branches"]]
    oracle = Oracle(type(instance).from_dict(data))
    return {"placement": oracle.placement, "objective": oracle.optimum}


def _twins_once(instance):
    """Generators that are alike in all but their ids count as one."""
    first = {(item.bus, item.capacity): item.id for item in instance.grid.generators}
    data = instance.to_dict()
    for item in data["grid"]["generators"]:
        item["capacity"] *= item["id"] in first.values()
    oracle = Oracle(type(instance).from_dict(data))
    return {"placement": oracle.placement, "objective": oracle.optimum}


def _same_by_checksum(instance):
    first = {}
    scenarios = [
        first.setdefault((len(item.generators), sum(item.generators)), item).replace(probability=item.probability)
        for item in instance.scenarios
    ]
    oracle = Oracle(instance.replace(scenarios=scenarios) if not instance.scenarios[0].branches else instance)
    return {"placement": oracle.placement, "objective": oracle.optimum}


def _serves_the_dear_in_order_of_id(instance):
    """Prices past 1,000 times the least count alike."""
    left = instance.grid.generators[0].capacity
    cost = 0
    for bus in sorted(instance.grid.buses, key=lambda bus: -min(bus.voll, 1000)):
        cost = cost + bus.voll * max(0, bus.load - left)
        left = max(0, left - bus.load)
    return {"placement": [], "objective": cost}


CARELESS = {
    "same_by_checksum": ("lookalikes/island-ids", lambda: _same_by_checksum),
    "capped_prices": ("margins/prices-over-decades", lambda: _serves_the_dear_in_order_of_id),
    "keeps_its_units": ("sequences/budget-sweep", _keeps_its_units),
    "remembers_useless_sites": ("sequences/calm-then-storm", _remembers_useless_sites),
    "ids_as_rows": ("random/ids-like-positions", lambda: _ids_as_rows),
    "twins_once": ("random/equal-numbers", lambda: _twins_once),
    **{f"stale_{name}": (f"sequences/{name}", remembering(path)) for name, path in _PATHS.items()},
    "rounded_loads": ("sequences/load", remembering("grid.buses.load", lambda load: round(load, 2))),
    "rounded_chances": ("sequences/probability", remembering("scenarios.probability", lambda p: round(p, 2))),
    "counted_outages": ("sequences/branch-outage", remembering("scenarios.branches", len)),
    "stale_budget_when_large": ("sequences/padded", remembering("budget", past=50)),
    "stale_costs": ("site-costs/sequences/cost", remembering("site_costs")),
    "stale_money": ("site-costs/sequences/budget", remembering("budget")),
    "stale_alpha": ("risk/sequences/alpha", remembering("risk.alpha")),
    "stale_weight": ("risk/sequences/weight", remembering("risk.weight")),
    "penalty_per_unit": ("margins/small-gains", _penalised(lambda instance, bus: 1e-4)),
    "least_penalty_per_unit": ("margins/crumbs", _penalised(lambda instance, bus: 1e-6)),
    "relative_penalty": ("margins/small-gains", _penalised(lambda instance, bus: 1e-6 * instance.grid.blackout_cost)),
    "penalty_by_id": ("margins/coverage", _penalised(lambda instance, bus: 1e-12 * bus)),
    "penalty_by_cost": ("site-costs/margins/small-gains", _penalised(lambda instance, bus: 1e-7 * instance.costs[bus])),
    "rounded_objective": ("margins/scales", _choosing(lambda oracle, units: round(oracle.cost(units), 4))),
    "four_digits": ("margins/networks", _choosing(lambda oracle, units: float(f"{oracle.cost(units):.4g}"))),
    "rare_scenarios_dropped": ("margins/rare-outages", _without_rare(1e-5)),
    "row_over_the_budget": ("site-costs/budgets/long-sum", knapsack(lambda instance: instance.budget)),
    "row_over_the_dearest": ("site-costs/budgets/dwarfed", knapsack(lambda instance: max(instance.costs.values()))),
    "costs_in_thousandths": (
        "site-costs/budgets/uneven",
        _spending(lambda costs, budget: sum(1000 * cost // budget for cost in costs) <= 1000),
    ),
    "budget_with_a_reserve": ("site-costs/budgets/uneven", _spending(lambda costs, budget: sum(costs) < budget)),
    "screened_to_two_tails": ("risk/tails/overturned", _screened(2)),
    "screened_to_four_tails": ("risk/tails/overturned", _screened(4)),
    "screened_when_many": ("risk/tails/many", _screened(3, past=50)),
    "merged_by_savings": ("risk/tails/same-savings", _merged(lambda cost, savings: savings)),
    "merged_by_savings_when_many": ("risk/tails/many", _merged(lambda cost, savings: savings, past=50)),
    "merged_by_total": ("risk/tails/same-totals", _merged(lambda cost, savings: round(cost, 6))),
}
