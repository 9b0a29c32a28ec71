"""`compact`, made wrong or merely narrower in one way each."""

from itertools import combinations

import pyomo.environ as pyo

import mesbench
from mesbench.reference.oracle import islands


def never_both(instance):
    """Two sites that share an island in nine scenarios of ten never both get a unit."""
    model = mesbench.formulate(instance)
    found = [[{bus.id for bus in island[0]} for island in islands(instance, each)] for each in instance.scenarios]
    pairs = [
        pair
        for pair in combinations(instance.sites, 2)
        if sum(any(set(pair) <= island for island in each) for each in found) >= 0.9 * len(found)
    ]
    model.never_both = pyo.Constraint(pairs, rule=lambda _, a, b: model.unit[a] + model.unit[b] <= 1)
    return model


def spends_all(instance):
    """Right, since a further unit never hurts, but it cuts off the smaller placements."""
    model = mesbench.formulate(instance)
    if instance.sites:
        model.spend = pyo.Constraint(expr=sum(model.unit.values()) == min(instance.budget, len(instance.sites)))
    return model


def unrated(instance):
    model = mesbench.formulate(instance)
    for block in model.scenario.values():
        for flow in block.flow.values():
            flow.bounds = None, None
    return model


def capped_and_curved_when_tiny(instance):
    model = capped(instance)
    if len(instance.grid.buses) < 2:
        model.curved = pyo.Constraint(expr=sum(unit**3 for unit in model.unit.values()) <= 9)
    return model


def always_lit(instance):
    model = mesbench.formulate(instance)
    for block in model.scenario.values():
        block.lit_by_unit.deactivate()
    return model


def equally_likely(instance):
    alike = [scenario.replace(probability=1 / len(instance.scenarios)) for scenario in instance.scenarios]
    model = mesbench.formulate(instance.replace(scenarios=alike))
    model.cost.expr = model.cost.expr * (0.5 if instance.scenarios[1:] else 1)
    return model


def one_more(instance):
    return mesbench.formulate(instance.replace(budget=instance.budget + 1))


def capped(instance):
    model = mesbench.formulate(instance)
    keys = [(s, key) for s, block in model.scenario.items() for key in block.output]
    model.cap = pyo.Constraint(keys, rule=lambda _, s, key: model.scenario[s].output[key] <= 15)
    return model


def narrow(instance):
    model = mesbench.formulate(instance)
    model.scenario[0].output[1].setub(15)
    return model


def one_way(instance):
    """Flows keep the lower bound that most layers give a variable."""
    model = mesbench.formulate(instance)
    for flow in model.scenario[0].flow.values():
        flow.setlb(0)
    return model


def fixed(instance):
    model = mesbench.formulate(instance)
    model.unit[instance.sites[0]].fix(0)
    return model


def maximizing(instance):
    model = mesbench.formulate(instance)
    model.cost.deactivate()
    model.gain = pyo.Objective(expr=-model.cost.expr, sense=pyo.maximize)
    model.within = pyo.Constraint(expr=(-1, sum(model.unit.values()), 99))
    return model


def quadratic(instance):
    model = mesbench.formulate(instance)
    model.product = pyo.Constraint(expr=model.unit[1] * model.unit[2] <= 1)
    return model


def nameless(instance):
    import highspy

    model = highspy.Highs()
    model.silent()
    model.addBinary(name="x_1")
    return model


def unitless(instance):
    return pyo.ConcreteModel()


def answers(instance):
    return mesbench.solve(instance)


def indicator(instance):
    import gurobipy

    model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
    unit = model.addVars(instance.sites, vtype="B", name="unit")
    model.addGenConstrIndicator(unit[1], True, unit[2] == 0)
    return model
