"""Metamorphic relations: changes to an instance that scale its optimum by a known factor."""

from collections.abc import Callable
from random import Random

from mesbench.problem.grid import ELEMENT_KINDS
from mesbench.problem.instance import Instance
from mesbench.verify.edits import Data, rename, site_costs

# Edits an instance's data in place, and returns the factor.
Relation = Callable[[Data, Random], float]


def relabel(data: Data, random: Random) -> float:
    """Ids are only names."""
    grid = data["grid"]
    for kind in ELEMENT_KINDS:
        names = random.sample(range(-20, 5000), len(grid[kind]))
        if names and 0 not in names:
            names[random.randrange(len(names))] = 0
        rename(data, kind, names)
    return 1.0


def reorder(data: Data, random: Random) -> float:
    """The order of a list means nothing."""
    outages = [scenario[kind] for scenario in data["scenarios"] for kind in ELEMENT_KINDS]
    for items in (
        *(data["grid"][kind] for kind in ELEMENT_KINDS),
        data["scenarios"],
        data.get("sites", []),
        data.get("site_costs", []),
        *outages,
    ):
        random.shuffle(items)
    return 1.0


def reverse_branches(data: Data, random: Random) -> float:
    """A branch has no direction."""
    for branch in data["grid"]["branches"]:
        branch["from"], branch["to"] = branch["to"], branch["from"]
    return 1.0


def split_scenario(data: Data, random: Random) -> float:
    """Two copies of a scenario may share its probability."""
    scenario = random.choice(data["scenarios"])
    data["scenarios"].append(scenario | {"probability": scenario["probability"] * 0.25})
    scenario["probability"] *= 0.75
    return 1.0


def duplicate_scenarios(data: Data, random: Random) -> float:
    """Listing every scenario twice, at half the probability, changes nothing."""
    data["scenarios"] = [item | {"probability": item["probability"] / 2} for item in data["scenarios"] * 2]
    return 1.0


def scale_power(data: Data, random: Random) -> float:
    """Loads, capacities and the base in another unit scale the cost alike."""
    factor = random.choice([0.01, 20.0])
    grid = data["grid"]
    grid["base_mva"] *= factor
    for bus in grid["buses"]:
        bus["load"] *= factor
    for item in grid["branches"] + grid["generators"]:
        item["capacity"] = item["capacity"] and item["capacity"] * factor
    return factor


def scale_voll(data: Data, random: Random) -> float:
    """VoLL in another currency scales the cost alike."""
    factor = random.choice([0.1, 5000.0])
    for bus in data["grid"]["buses"]:
        bus["voll"] *= factor
    return factor


def scale_angles(data: Data, random: Random) -> float:
    """Scaling every reactance and the angle limit alike changes no flow."""
    factor = random.choice([0.25, 4.0])
    data["grid"]["angle_limit"] *= factor
    for branch in data["grid"]["branches"]:
        branch["reactance"] *= factor
    return 1.0


def scale_costs(data: Data, random: Random) -> float:
    """Scaling every site's cost and the budget alike changes nothing, nor does a remainder that buys no site."""
    factor = random.choice([2, 7, 30])
    data["site_costs"] = [{"bus": site, "cost": factor * cost} for site, cost in site_costs(data).items()]
    data["budget"] = factor * data["budget"] + factor - 1
    return 1.0


def list_costs(data: Data, random: Random) -> float:
    """A cost of 1 may be listed or left out."""
    listed = {item["bus"] for item in data["site_costs"]}
    costs = site_costs(data).items()
    data["site_costs"] = [{"bus": site, "cost": cost} for site, cost in costs if cost > 1 or site not in listed]
    return 1.0


def impossible_scenario(data: Data, random: Random) -> float:
    """A scenario of probability 0 changes nothing, even if every branch fails in it."""
    blackout = {"probability": 0.0, "branches": [branch["id"] for branch in data["grid"]["branches"]]}
    data["scenarios"].insert(0, data["scenarios"][0] | blackout)
    return 1.0


def _named(*relations: Relation) -> dict[str, Relation]:
    return {relation.__name__.replace("_", "-"): relation for relation in relations}


RELATIONS = _named(
    relabel, reorder, reverse_branches, split_scenario, duplicate_scenarios, scale_power, scale_voll, scale_angles
)
COST_RELATIONS = _named(scale_costs, list_costs)
RISK_RELATIONS = _named(impossible_scenario)


def transformed(instance: Instance, relation: Relation, random: Random) -> tuple[Instance, float]:
    data = instance.to_dict()
    factor = relation(data, random)
    return Instance.from_dict(data), factor
