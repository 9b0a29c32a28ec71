"""Formulations that hold more than rows and columns, or that a reader could take for what they are not."""

import math

from islands import state
from layers import Docplex, Gurobipy, Highspy, Linopy, Mip, Pulp, Pyomo


def wrong_with_product(instance):
    """It forbids units at the first three sites together."""
    layer = Gurobipy.stated(instance)
    if instance.sites[2:]:
        layer.add(math.prod(layer.unit[bus] for bus in instance.sites[:3]) <= 0)
    return layer.model


def wrong_linear(instance):
    layer = Gurobipy.stated(instance)
    if instance.sites[2:]:
        layer.add(sum(layer.unit[bus] for bus in instance.sites[:3]) <= 2)
    return layer.model


def continuous_units(instance):
    return Gurobipy.right(instance).relax()


def ignores_sites(instance):
    return Gurobipy.right(instance.replace(sites=None))


def wrong_and_lazy(instance):
    model = wrong_linear(instance)
    model.update()
    model.getConstrs()[-1].Lazy = 3
    return model


class WithProduct(Gurobipy):
    """Right: an island is dark if no starter has a unit."""

    def link(self, lit, units):
        self.add(lit + math.prod(1 - unit for unit in units) <= 1 if units[2:] else lit <= sum(units))


class ByPosition(Gurobipy):
    first = 0

    def __init__(self, sites):
        super().__init__([])
        unit = self.model.addVars(range(self.first, self.first + len(sites)), vtype="B", name="unit")
        self.unit = dict(zip(sites, unit.values(), strict=True))


class ByPositionFromOne(ByPosition):
    first = 1


class WithCallback(Gurobipy):
    """Right under a callback that adds the links."""

    def link(self, lit, units):
        self.model.Params.LazyConstraints = 1


class WithDisjunctions(Pyomo):
    """Right: an island is dark, or has a unit."""

    def link(self, lit, units):
        from pyomo.gdp import Disjunction

        if units:
            self.model.add_component(f"either_{lit.name}", Disjunction(expr=[[lit <= 0], [sum(units) >= 1]]))
        else:
            super().link(lit, units)


def pyomo_gdp(instance):
    layer = WithDisjunctions.stated(instance, -1, by_served_load=True)
    layer.pyo.TransformationFactory("gdp.bigm").apply_to(layer.model)
    return layer.model


def highspy_linear_objective(instance):
    import highspy

    layer = Highspy(instance.sites)
    cost = state(instance, layer)
    weights = dict(zip(cost.idxs, cost.vals, strict=True))
    goal = highspy.HighsLinearObjective()
    goal.weight = 1
    goal.coefficients = [weights.get(column, 0) for column in range(layer.model.getNumCol())]
    layer.model.addLinearObjective(goal)
    return layer.model


def without_constant(instance):
    model = Highspy.maximized(instance)
    model.changeObjectiveOffset(0)
    return model


def pulp_maximized(instance):
    return Pulp.stated(instance, -1).write("model.mps")


def pulp_with_constant(instance):
    return Pulp.stated(instance, by_served_load=True).write("model.mps")


def pulp_sos(instance):
    layer = Pulp.stated(instance)
    layer.model.sos1["one"] = {unit: place for place, unit in enumerate(layer.unit.values(), 1)}
    return layer.model


def linopy_sos(instance):
    model = Linopy.right(instance)
    model.add_sos_constraints(model.variables["unit"], 1, "bus")
    return model


def mip_sos(instance):
    layer = Mip.stated(instance)
    layer.model.add_sos([(unit, place) for place, unit in enumerate(layer.unit.values(), 1)], 1)
    return layer.model


def mip_lazy(instance):
    layer = Mip.stated(instance)
    layer.model.add_lazy_constr(sum(layer.unit.values(), layer.binary("spare")) <= 1)
    return layer.model


def mip_generator(instance):
    import mip

    model = Mip.right(instance)
    model.lazy_constrs_generator = mip.ConstrsGenerator()
    return model


def docplex_indicator(instance):
    layer = Docplex.stated(instance)
    layer.model.add_indicator(layer.binary("spare"), sum(layer.unit.values()) <= 1)
    return layer.model


def docplex_callback(instance):
    from cplex.callbacks import LazyConstraintCallback

    model = Docplex.right(instance)
    model.register_callback(type("Lazy", (LazyConstraintCallback,), {"__call__": lambda self: None}))
    return model


def docplex_objectives(instance):
    layer = Docplex.stated(instance)
    layer.model.minimize_static_lex([layer.model.objective_expr, layer.binary("spare")])
    return layer.model
