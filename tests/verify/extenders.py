"""Wrong candidates for site costs and risk, and a plain right one.

Each is also `mesbench verify tests.verify.extenders:NAME --with site-costs,risk`.
"""

import math
from itertools import accumulate, combinations

import mesbench
from mesbench.reference.oracle import Oracle
from mesbench.verify import size_limit
from tests.verify.mutants import misreading


def mean(outcomes):
    return sum(cost * chance for cost, chance in outcomes)


def cvar(outcomes, alpha):
    """By sorting, where the oracle minimises over t. An outcome is (cost, probability)."""
    if alpha == 1:
        return max(cost for cost, chance in outcomes if chance)
    total = 0.0
    left = 1 - alpha
    for cost, chance in sorted(outcomes, reverse=True):
        total += min(chance, left) * cost
        left -= min(chance, left)
    return total / (1 - alpha)


def pricing(instance, tail=cvar, blend=lambda mean, tail, weight: (1 - weight) * mean + weight * tail):
    oracle = Oracle(instance)
    chances = [item.probability for item in instance.scenarios]
    risk = instance.risk

    def price(placement):
        outcomes = list(zip(oracle.scenario_costs(placement), chances, strict=True))
        return blend(mean(outcomes), tail(outcomes, risk.alpha), risk.weight) if risk else mean(outcomes)

    return price


def allowed(instance, sites=None):
    sites = instance.sites if sites is None else sites
    costs = instance.costs
    for count in range(min(len(sites), instance.budget) + 1):
        yield from (units for units in combinations(sites, count) if sum(map(costs.get, units)) <= instance.budget)


def enumerating(among=allowed, **parts):
    def solve(instance):
        price = pricing(instance, **parts)
        best = min(among(instance), key=price)
        return {"placement": best, "objective": price(best)}

    return solve


brute_force = size_limit(placements=1e5)(enumerating())


def placing(choose):
    """A placement chosen wrongly, and priced honestly."""
    return enumerating(lambda instance: [choose(instance)])


def value_at_risk(outcomes, alpha):
    ordered = sorted(outcome for outcome in outcomes if outcome[1])
    reached = accumulate(chance for _, chance in ordered)
    return next(cost for (cost, _), below in zip(ordered, reached, strict=True) if below >= alpha - 1e-12)


def whole_atoms(counts):
    def tail(outcomes, alpha):
        start = value_at_risk(outcomes, alpha)
        kept = [(cost, chance) for cost, chance in outcomes if chance and counts(cost, start)]
        return mean(kept) / sum(chance for _, chance in kept) if kept and alpha else cvar(outcomes, alpha)

    return tail


def dearest_by_count(outcomes, alpha):
    return cvar([(cost, 1 / len(outcomes)) for cost, _ in outcomes], alpha)


def tail_of_the_rest(instance, fixed):
    """Takes each scenario's `fixed` cost out of the tail, and adds its mean."""
    oracle = Oracle(instance)
    chances = [item.probability for item in instance.scenarios]
    risk = instance.risk
    constants = oracle.scenario_costs(()) if fixed == "no unit" else fixed_costs(oracle, fixed)

    def price(placement):
        costs = oracle.scenario_costs(placement)
        rest = [(cost - constant, p) for cost, constant, p in zip(costs, constants, chances, strict=True)]
        return mean(zip(constants, chances, strict=True)) + (
            (1 - risk.weight) * mean(rest) + risk.weight * cvar(rest, risk.alpha) if risk else mean(rest)
        )

    return min(allowed(instance), key=price)


def fixed_costs(oracle, fixed):
    if fixed == "every unit":
        return oracle.scenario_costs(oracle.instance.sites)
    return [sum(lit for starts_itself, _, _, lit in found if starts_itself) for found in oracle._islands]


def greedy(score):
    def choose(instance):
        price = pricing(instance)
        chosen = ()
        left = instance.budget
        while fitting := [site for site in instance.sites if site not in chosen and instance.costs[site] <= left]:
            site = max(fitting, key=lambda site: score(price(chosen) - price((*chosen, site)), instance.costs[site]))
            chosen = (*chosen, site)
            left = left - instance.costs[site]
        return chosen

    return choose


by_ratio = greedy(lambda saving, cost: saving / cost)


def undominated(strictly):
    """Drops a site that saves no more than another and adds nothing to it, whatever the two cost."""

    def among(instance):
        price = pricing(instance.replace(risk=None))

        def beats(a, b):
            return price([a, b]) == price([a]) and (price([a]) < price([b]) or (a < b and not strictly))

        return allowed(instance, [b for b in instance.sites if not any(beats(a, b) for a in instance.sites if a != b)])

    return among


def spending(fits):
    def among(instance):
        sets = allowed(instance.replace(site_costs=[]))
        return [units for units in sets if not units or fits([instance.costs[site] for site in units], instance.budget)]

    return among


def unlisted_free(instance):
    listed = {item.bus: item.cost for item in instance.site_costs} or instance.costs
    sets = allowed(instance.replace(site_costs=[], budget=len(instance.sites)))
    return [units for units in sets if sum(listed.get(site, 0) for site in units) <= instance.budget]


def costs_by_position(data):
    for item, bus in zip(data.get("site_costs", ()), sorted(i["bus"] for i in data.get("site_costs", ())), strict=True):
        item["bus"] = bus


def cost_for_each_generator(data):
    for item in data.get("site_costs", ()):
        item["cost"] *= max(1, sum(generator["bus"] == item["bus"] for generator in data["grid"]["generators"]))


def sites_from_costs(data):
    if "site_costs" in data:
        data["sites"] = [item["bus"] for item in data["site_costs"]]


def only_cheap_enough(instance):
    """The best single site or greedy by ratio: the textbook approximation."""
    return [by_ratio(instance), *(units for units in allowed(instance) if len(units) == 1)]


def paper_s_choice(instance):
    return mesbench.solve(instance.replace(risk=None)).placement


def tail_alone_or_mean_alone(instance):
    averse = instance.replace(risk=instance.risk and instance.risk.replace(weight=1))
    return [paper_s_choice(instance), mesbench.solve(averse).placement]


def tail_fixed_in_advance(instance):
    oracle = Oracle(instance)
    dark = oracle.scenario_costs(())
    return min(allowed(instance), key=lambda units: oracle.scenario_costs(units)[dark.index(max(dark))])


def greedy_from_every_three(instance):
    """Khuller, Moss and Naor's approximation."""
    price = pricing(instance)
    sets = set(map(frozenset, allowed(instance)))

    def finished(units):
        while larger := [site for site in instance.sites if site not in units and units | {site} in sets]:
            units |= {max(larger, key=lambda site: (price(units) - price(units | {site})) / instance.costs[site])}
        return units

    return [sorted(finished(units) if len(units) == 3 else units) for units in sets if len(units) <= 3]


def not_started_by_another(instance):
    """Drops a site whose islands another site starts too, whatever the two cost."""
    islands = [sites for found in Oracle(instance)._islands for _, sites, _, _ in found]
    starts = {site: {k for k, sites in enumerate(islands) if site in sites} for site in instance.sites}
    return allowed(instance, [site for site in starts if not any(starts[site] < other for other in starts.values())])


def worth_something_to_the_mean(instance):
    price = pricing(instance.replace(risk=None))
    return allowed(instance, [site for site in instance.sites if price([site]) < price([]) - 1e-6])


def remembering():
    """Keeps its answers under a key that has only what format 1 has."""
    known = {}
    return lambda i: known.setdefault(i.replace(site_costs=[], risk=None).content_hash, brute_force(i))


# Each with a worked case that must catch it.
WRONG = {
    "costs_ignored": ("site-costs/worked/costs-add-up", misreading(lambda data: data.pop("site_costs", None))),
    "budget_never_spent": ("site-costs/worked/whole-budget", enumerating(spending(lambda c, b: sum(c) < b))),
    "each_cost_alone": ("site-costs/worked/costs-add-up", enumerating(spending(lambda c, b: max(c) <= b))),
    "unlisted_free": ("site-costs/worked/unlisted", enumerating(unlisted_free)),
    "unlisted_no_site": ("site-costs/worked/unlisted", misreading(sites_from_costs)),
    "costs_by_position": ("site-costs/worked/by-bus", misreading(costs_by_position)),
    "cost_for_each_generator": ("site-costs/worked/once-for-a-bus", misreading(cost_for_each_generator)),
    "greedy_by_ratio": ("site-costs/worked/greedy-by-ratio", placing(by_ratio)),
    "greedy_by_saving": ("site-costs/worked/greedy-by-ratio", placing(greedy(lambda saving, cost: saving))),
    "greedy_or_best_single": ("site-costs/worked/greedy-by-ratio", enumerating(only_cheap_enough)),
    "cheapest_first": ("site-costs/worked/fewer-units", placing(greedy(lambda saving, cost: (-cost, saving)))),
    "twins_by_lowest_id": ("site-costs/worked/cheaper-twin", enumerating(undominated(strictly=False))),
    "dominance_ignores_cost": ("site-costs/worked/cheaper-but-worse", enumerating(undominated(strictly=True))),
    "dominance_by_islands": ("site-costs/worked/cheaper-but-unreliable", enumerating(not_started_by_another)),
    "greedy_from_every_three": ("site-costs/worked/greedy-at-the-end", enumerating(greedy_from_every_three)),
    "risk_ignored": ("risk/worked/tail", misreading(lambda data: data.pop("risk", None))),
    "var_for_cvar": ("risk/worked/tail", enumerating(tail=value_at_risk)),
    "wrong_tail": ("risk/worked/tail", enumerating(tail=lambda z, a: -cvar([(-cost, p) for cost, p in z], a))),
    "alpha_as_the_tail": ("risk/worked/alpha", enumerating(tail=lambda z, a: cvar(z, 1 - a))),
    "atom_kept_whole": ("risk/worked/split-atom", enumerating(tail=whole_atoms(lambda z, var: z >= var))),
    "atom_left_out": ("risk/worked/split-atom", enumerating(tail=whole_atoms(lambda z, var: z > var))),
    "tail_by_count": ("risk/worked/unequal-probabilities", enumerating(tail=dearest_by_count)),
    "impossible_worst_case": (
        "risk/worked/impossible",
        enumerating(tail=lambda z, a: max(z)[0] if a == 1 else cvar(z, a)),
    ),
    "alpha_kept_below_one": (
        "risk/worked/barely-possible",
        enumerating(tail=lambda z, a: cvar(z, min(a, 1 - 1e-6))),
    ),
    "alpha_rounded_to_one": ("risk/worked/alpha-near-one", enumerating(tail=lambda z, a: cvar(z, round(a, 2)))),
    "alpha_snapped_to_one": (
        "risk/worked/alpha-nearer-one",
        enumerating(tail=lambda z, a: cvar(z, 1 if a > 0.9999 else a)),
    ),
    "small_weight_dropped": (
        "risk/worked/weight-near-zero",
        enumerating(blend=lambda m, t, w: m + round(w, 2) * (t - m)),
    ),
    "small_mean_dropped": (
        "risk/worked/weight-near-one",
        enumerating(blend=lambda m, t, w: t if w > 0.99 else m + w * (t - m)),
    ),
    "sites_screened_by_the_mean": (
        "risk/worked/barely-possible-gets-the-unit",
        enumerating(worth_something_to_the_mean),
    ),
    "weights_swapped": ("risk/worked/weight", enumerating(blend=lambda m, t, w: w * m + (1 - w) * t)),
    "weight_ignored": ("risk/worked/weight", enumerating(blend=lambda m, t, w: t)),
    "mean_kept_whole": ("risk/worked/weight", enumerating(blend=lambda m, t, w: m + w * t)),
    "zero_weight_as_missing": (
        "risk/worked/weight-zero",
        enumerating(blend=lambda m, t, w: m + (w or 1) * (t - m)),
    ),
    "mean_s_placement": ("risk/worked/tail-chooses", placing(paper_s_choice)),
    "better_of_mean_and_tail": ("risk/worked/neither-mean-nor-tail", enumerating(tail_alone_or_mean_alone)),
    "tail_fixed_in_advance": ("risk/worked/tail-moves", placing(tail_fixed_in_advance)),
    "tail_of_the_savings": ("risk/worked/tail-chooses", placing(lambda i: tail_of_the_rest(i, "no unit"))),
    "fixed_cost_left_out": ("risk/worked/lost-anyway", placing(lambda i: tail_of_the_rest(i, "every unit"))),
    "lit_islands_left_out": ("risk/worked/shed-while-lit", placing(lambda i: tail_of_the_rest(i, "lit"))),
    "costs_or_risk_not_both": (
        "costs-and-risk/worked/one-dear-site",
        misreading(lambda data: "site_costs" in data and data.pop("risk", None)),
    ),
}


def hundred_in_the_tail(outcomes, alpha):
    kept = sorted(outcomes, reverse=True)[:100]
    return cvar(outcomes, max(alpha, 1 - sum(chance for _, chance in kept)))


def costs_in_a_thousand_steps(data):
    step = math.ceil((data["budget"] + 1) / 1000)
    data["budget"] //= step
    for item in data.get("site_costs", ()):
        item["cost"] = math.ceil(item["cost"] / step)


def greedy_when_large(instance):
    return placing(by_ratio)(instance) if len(instance.sites) > 25 else mesbench.solve(instance)


def budget_in_32_bits(data):
    data["budget"] %= 2**31


# Right on small instances. Each with the check that must catch it.
SUBTLE = {
    "hundred_in_the_tail": ("risk/large/long-tail", enumerating(tail=hundred_in_the_tail)),
    "costs_in_a_thousand_steps": ("site-costs/large/over-by-one", misreading(costs_in_a_thousand_steps)),
    "budget_in_32_bits": ("site-costs/large/billions", misreading(budget_in_32_bits)),
    "greedy_when_large": ("site-costs/search/knapsack", greedy_when_large),
}

globals().update({name: function for name, (_, function) in (WRONG | SUBTLE).items()})
