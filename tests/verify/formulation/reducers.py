"""The flow formulation, with one unsound reduction, cut or reading each. `WRONG` names a check that must catch it."""

import math
from collections import Counter
from itertools import combinations

import mesbench
from mesbench.reference.oracle import Oracle, islands
from mesbench.verify.edits import keep_only
from tests.verify.formulation import flows

WRONG = {}


def on_model(check):
    """For a function that edits the program."""

    def register(edit):
        def build(instance):
            lp = flows.formulate(instance)
            edit(lp, instance)
            return flows.to_highspy(lp)

        WRONG[edit.__name__] = build, check
        return build

    return register


def on_data(check):
    """For a function that edits the instance's data."""

    def register(edit):
        def build(instance):
            data = instance.to_dict()
            data["sites"] = list(instance.sites)
            edit(data)
            return right(mesbench.Instance.from_dict(data))

        WRONG[edit.__name__] = build, check
        return build

    return register


def right(instance):
    return flows.to_highspy(flows.formulate(instance))


def units_everywhere(instance):
    """Right: every bus has a continuous unit, but rows tie it to a binary at a site, and to 0 elsewhere."""
    lp = flows.formulate(instance)
    for bus in instance.grid.buses:
        terms = {lp.column(("unit", bus.id), upper=1): 1}
        if bus.id in instance.sites:
            terms[lp.column(("chosen", bus.id), binary=True)] = -1
        lp.rows["whole", bus.id] = (terms, "==", 0)
    return flows.to_highspy(lp)


@on_model("rarely-apart")
def continuous_units(lp, instance):
    for bus in instance.sites:
        lp.column(("unit", bus), upper=1)


@on_data("rarely-apart")
def ignores_sites(data):
    data["sites"] = list({*data["sites"], *(item["bus"] for item in data["grid"]["generators"])})


def _own_load_first(lp, instance):
    for s, scenario in enumerate(instance.scenarios):
        out = scenario.closed(instance.grid).generators
        for bus in instance.grid.buses:
            own = sum(item.capacity for item in instance.grid.generators if item.bus == bus.id and item.id not in out)
            lp.rows["own", s, bus.id] = (
                {("shed", s, bus.id): 1, ("lit", s, bus.id): min(own, bus.load)},
                "<=",
                bus.load,
            )


@on_model("tight-loops")
def own_load_first(lp, instance):
    _own_load_first(lp, instance)


@on_model("tight-loops")
def own_load_first_at_one_price(lp, instance):
    if len({bus.voll for bus in instance.grid.buses}) == 1:
        _own_load_first(lp, instance)


def _fold_leaf(data, is_safe):
    """One that has no generator, is never cut off, and whose branch could carry its load."""
    grid = data["grid"]
    buses = {bus["id"]: bus for bus in grid["buses"]}
    degree = Counter(branch[end] for branch in grid["branches"] for end in ("from", "to"))
    busy = {*data["sites"], *(item["bus"] for item in grid["generators"])}
    failing = {kind: {key for each in data["scenarios"] for key in each[kind]} for kind in ("buses", "branches")}
    for branch in grid["branches"]:
        for leaf, parent in ((branch["from"], branch["to"]), (branch["to"], branch["from"])):
            fits = branch["capacity"] is None or branch["capacity"] >= buses[leaf]["load"]
            stays = branch["id"] not in failing["branches"] and leaf not in failing["buses"]
            if (
                degree[leaf] == 1
                and leaf not in busy
                and fits
                and stays
                and is_safe(buses[leaf], buses[parent], branch)
            ):
                buses[parent]["load"] += buses[leaf]["load"]
                keep_only(data, "branches", {item["id"] for item in grid["branches"]} - {branch["id"]})
                keep_only(data, "buses", set(buses) - {leaf})
                return


@on_data("spurs")
def leaf_loses_its_angle(data):
    _fold_leaf(data, lambda leaf, parent, branch: leaf["voll"] == parent["voll"])


@on_data("spurs")
def leaf_loses_its_price(data):
    _fold_leaf(data, lambda leaf, parent, branch: branch["reactance"] < 0.02 and data["grid"]["angle_limit"] > 1)


def _keep_scenarios(data, kept):
    total = sum(each["probability"] for each in kept)
    data["scenarios"] = [each | {"probability": each["probability"] / total} for each in kept]


@on_data("rare-scenarios")
def drops_rare_scenarios(data):
    _keep_scenarios(data, [each for each in data["scenarios"] if each["probability"] >= 1e-5])


@on_data("alike-scenarios")
def fifty_scenarios(data):
    _keep_scenarios(data, data["scenarios"][:50])


@on_data("alike-scenarios")
def merges_by_ids_alone(data):
    first = {}
    for each in data["scenarios"]:
        twin = first.setdefault(tuple(sorted(each["branches"] + each["buses"] + each["generators"])), each)
        each.update({kind: twin[kind] for kind in ("branches", "buses", "generators")})


@on_data("odd-values")
def zero_rating_is_none(data):
    for branch in data["grid"]["branches"]:
        branch["capacity"] = branch["capacity"] or None


@on_data("odd-values")
def zero_price_is_one(data):
    for bus in data["grid"]["buses"]:
        bus["voll"] = bus["voll"] or 1


@on_data("odd-values")
def small_reactance_is_zero(data):
    for branch in data["grid"]["branches"]:
        branch["reactance"] *= abs(branch["reactance"]) > 1e-3


@on_data("scales")
def unrated_is_9999(data):
    for branch in data["grid"]["branches"]:
        branch["capacity"] = 9999 if branch["capacity"] is None else branch["capacity"]


@on_data("scales")
def angles_within_pi(data):
    data["grid"]["angle_limit"] = min(data["grid"]["angle_limit"], math.pi)


@on_data("scales")
def rounds_loads(data):
    for bus in data["grid"]["buses"]:
        bus["load"] = round(bus["load"], 3)


@on_model("long-and-wide")
def hundred_tokens(lp, instance):
    for key in lp.columns:
        if key[0] == "reach":
            lp.column(key, -100, 100)


def _share_columns(lp, family, key_of):
    """Columns of the family that get the same key are one column, as in a file or a dict."""
    first = {}
    for key in [key for key in lp.columns if key[0] == family]:
        kept = first.setdefault(key_of(*key[1:]), key)
        if kept != key:
            for terms in [lp.cost, *(row[0] for row in lp.rows.values())]:
                if key in terms:
                    terms[kept] = terms.get(kept, 0) + terms.pop(key)


@on_model("clashing-keys")
def scenario_and_id_run_together(lp, instance):
    _share_columns(lp, "flow", lambda s, branch: f"{s}{branch}")


@on_model("clashing-keys")
def position_and_scenario_run_together(lp, instance):
    _share_columns(lp, "output", lambda s, key: f"{instance.grid.positions['generators'][key]}{s}")


@on_model("clashing-keys")
def ends_run_together(lp, instance):
    ends = {branch.id: f"{branch.from_bus}{branch.to_bus}" for branch in instance.grid.branches}
    _share_columns(lp, "flow", lambda s, branch: (s, ends[branch]))


@on_model("clashing-keys")
def thousand_ids_to_a_scenario(lp, instance):
    _share_columns(lp, "shed", lambda s, bus: 1000 * s + bus)


@on_model("many-units")
def six_units(lp, instance):
    if instance.sites:
        lp.rows["few", 0] = ({("unit", bus): 1 for bus in instance.sites}, "<=", 6)


@on_model("sole-optimum")
def companions_exclude_each_other(lp, instance):
    """It forgets that a generator may be out."""
    parts = [[{bus.id for bus in found[0]} for found in islands(instance, each)] for each in instance.scenarios]
    for a, b in combinations(instance.sites, 2):
        if all(any({a, b} <= part for part in each) for each in parts):
            lp.rows["either", a, b] = ({("unit", a): 1, ("unit", b): 1}, "<=", 1)


@on_model("sole-optimum")
def best_site_is_forced(lp, instance):
    if instance.budget and instance.sites:
        oracle = Oracle(instance)
        lp.rows["best", 0] = ({("unit", min(instance.sites, key=lambda bus: oracle.cost([bus]))): 1}, "==", 1)


@on_model("sole-optimum")
def no_unit_beside_a_black_start(lp, instance):
    for bus in {item.bus for item in instance.grid.generators if item.black_start} & set(instance.sites):
        lp.rows["needless", bus] = ({("unit", bus): 1}, "<=", 0)
