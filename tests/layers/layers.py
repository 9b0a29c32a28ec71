"""The formulation of islands.py in each modelling layer, with the units named as docs/formulations.md says.

`layers.py:Pulp.right` is a candidate. `python layers.py Pulp` writes its files in tests/data/layers, maximized.
"""

import sys
from math import inf
from pathlib import Path

from islands import state

import mesbench


class Layer:
    def link(self, lit, units):
        self.add(lit - sum(units) <= 0)

    @classmethod
    def stated(cls, instance, sign=1, by_served_load=False):
        layer = cls(instance.sites)
        layer.aim(sign * state(instance, layer, by_served_load), sign < 0)
        return layer

    @classmethod
    def right(cls, instance):
        return cls.stated(instance).model

    @classmethod
    def maximized(cls, instance):
        """With a constant."""
        return cls.stated(instance, -1, by_served_load=True).model

    @classmethod
    def wrong(cls, instance):
        """It forbids units at the first two sites together."""
        layer = cls.stated(instance)
        if instance.sites[1:]:
            layer.add(sum(layer.unit[bus] for bus in instance.sites[:2]) <= 1)
        return layer.model

    @classmethod
    def as_lp(cls, instance):
        return cls.stated(instance).write("model.lp")

    @classmethod
    def as_mps(cls, instance):
        return cls.stated(instance).write("model.mps")


class Pyomo(Layer):
    def __init__(self, sites):
        import pyomo.environ as pyo

        self.pyo = pyo
        self.model = pyo.ConcreteModel()
        self.unit = self.model.unit = pyo.Var(sites, domain=pyo.Binary)
        self.model.rows = pyo.ConstraintList()
        self.add = self.model.rows.add

    def binary(self, name):
        self.model.add_component(name, self.pyo.Var(domain=self.pyo.Binary))
        return self.model.component(name)

    def real(self, name, lower, upper):
        self.model.add_component(name, self.pyo.Var(bounds=(lower, upper)))
        return self.model.component(name)

    def aim(self, objective, is_maximized):
        self.model.aim = self.pyo.Objective(expr=objective, sense=-1 if is_maximized else 1)

    def write(self, path):
        return self.model.write(path, io_options={"symbolic_solver_labels": True})[0]


class Gurobipy(Layer):
    environment = None

    def __init__(self, sites):
        import gurobipy

        Gurobipy.environment = Gurobipy.environment or gurobipy.Env(params={"OutputFlag": 0})
        self.model = gurobipy.Model(env=self.environment)
        self.unit = self.model.addVars(sites, vtype="B", name="unit")
        self.add = self.model.addConstr

    def binary(self, name):
        return self.model.addVar(vtype="B", name=name)

    def real(self, name, lower, upper):
        return self.model.addVar(lower, upper, name=name)

    def aim(self, objective, is_maximized):
        self.model.setObjective(objective, -1 if is_maximized else 1)
        self.model.update()

    def write(self, path):
        self.model.write(path)
        return path


class Highspy(Layer):
    def __init__(self, sites):
        import highspy

        self.model = highspy.Highs()
        self.model.silent()
        self.unit = {bus: self.binary(f"unit_{bus}".replace("-", "m")) for bus in sites}
        self.add = self.model.addConstr

    def binary(self, name):
        return self.model.addBinary(name=name)

    def real(self, name, lower, upper):
        return self.model.addVariable(lower, upper, name=name)

    def aim(self, objective, is_maximized):
        self.model.setObjective(objective)
        if is_maximized:
            self.model.setMaximize()

    def write(self, path):
        self.model.writeModel(path)
        return path


class Pulp(Layer):
    def __init__(self, sites):
        import pulp

        self.model = pulp.LpProblem("storage")
        self.unit = self.model.add_variable_dicts("unit", list(sites), cat="Binary")
        self.add = self.model.addConstraint

    def binary(self, name):
        return self.model.add_variable(name, cat="Binary")

    def real(self, name, lower, upper):
        return self.model.add_variable(name, None if lower == -inf else lower, None if upper == inf else upper)

    def aim(self, objective, is_maximized):
        self.model.sense = -1 if is_maximized else 1
        self.model.setObjective(objective)

    def write(self, path):
        (self.model.writeLP if path.endswith(".lp") else self.model.writeMPS)(path)
        return path


class Linopy(Layer):
    def __init__(self, sites):
        import linopy
        import pandas

        self.model = linopy.Model()
        unit = self.model.add_variables(binary=True, coords=[pandas.Index(sites, name="bus")], name="unit")
        self.unit = {bus: unit.sel(bus=bus, drop=True) for bus in sites}
        self.add = self.model.add_constraints

    def binary(self, name):
        return self.model.add_variables(binary=True, name=name)

    def real(self, name, lower, upper):
        return self.model.add_variables(lower, upper, name=name)

    def aim(self, objective, is_maximized):
        self.model.add_objective(objective, sense="max" if is_maximized else "min")

    def write(self, path):
        self.model.to_file(path, explicit_coordinate_names=True)
        return path

    @classmethod
    def maximized(cls, instance):
        """It takes no constant in an objective."""
        return cls.stated(instance, -1).model


class Mip(Layer):
    def __init__(self, sites):
        import mip

        self.model = mip.Model(solver_name="CBC")
        self.unit = {bus: self.binary(f"unit_{bus}") for bus in sites}
        self.add = self.model.add_constr

    def binary(self, name):
        return self.model.add_var(name, var_type="B")

    def real(self, name, lower, upper):
        return self.model.add_var(name, lower, upper)

    def aim(self, objective, is_maximized):
        self.model.objective = objective
        self.model.sense = "MAX" if is_maximized else "MIN"

    def write(self, path):
        self.model.write(path)
        return path if path.endswith(".lp") else f"{path}.mps.gz"


class Docplex(Layer):
    def __init__(self, sites):
        from docplex.mp.model import Model

        self.model = Model()
        self.unit = self.model.binary_var_dict(sites, name="unit") if sites else {}
        self.add = self.model.add_constraint
        self.binary = self.model.binary_var

    def real(self, name, lower, upper):
        return self.model.continuous_var(lower, upper, name)

    def aim(self, objective, is_maximized):
        self.model.set_objective("max" if is_maximized else "min", objective)

    def write(self, path):
        return (self.model.export_as_lp if path.endswith(".lp") else self.model.export_as_mps)(path)


if __name__ == "__main__":
    folder = Path(__file__).parents[1] / "data" / "layers"
    for name in sys.argv[1:]:
        for suffix in ("lp", "mps"):
            layer = globals()[name].stated(mesbench.load(folder / "instance.json"), -1)
            layer.write(str(folder / f"{name.lower()}.{suffix}"))
