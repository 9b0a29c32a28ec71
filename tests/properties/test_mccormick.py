"""McCormick's rows are exact on binaries (Section II-B), and the linear model energizes what the products do."""

import itertools
import math

import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mesbench.problem.network import MeanOutage
from mesbench.reference import paper
from mesbench.reference.common import add_rows
from mesbench.reference.mccormick import product
from mesbench.reference.oracle import islands
from mesbench.solvers.matrix.from_pyomo import matrix_of
from mesbench.solvers.matrix.neutral import best_point
from mesbench.study.bounds.expected_value import connectivity_bounds
from mesbench.verify.strategies import instances, placements
from tests.properties.literal import paths
from tests.support import close

FORMS = ("number", "variable", "complement")
EIGHTHS = [step / 8 for step in range(9)]  # exact in floating point


def least_and_greatest(model, variables):
    """The variables' values when their sum is least, and when it is greatest."""
    found = []
    for sign in (1, -1):
        model.del_component("cost")
        model.cost = pyo.Objective(expr=sign * sum(variables.values()))
        matrix, columns = matrix_of(model, variables)
        point = best_point(matrix)
        found.append({key: point[column] for key, column in columns.items()})
    return found


def admitted(values, forms, targets):
    """Which of the `targets` meet the rows for a product of factors with these values, given in these forms."""
    model = pyo.ConcreteModel()
    factors = []
    model.target = pyo.Var()
    model.factor = pyo.Var(range(len(values)))
    for value, form, variable in zip(values, forms, model.factor.values(), strict=True):
        variable.value = 1 - value if form == "complement" else value
        factors.append({"number": value, "variable": variable, "complement": 1 - variable}[form])
    rows = list(product(model.target, factors))

    def meets(target):
        model.target.value = target
        return all(map(pyo.value, rows))

    return list(filter(meets, targets))


@pytest.mark.parametrize("count", range(5))
def test_mccormick_equals_the_product_on_binaries(count):
    """Every case, so that no row can be dropped unnoticed."""
    for values in itertools.product([0, 1], repeat=count):
        for forms in itertools.product(FORMS, repeat=count):
            assert admitted(values, forms, [0, 0.5, 1]) == [math.prod(values)], (values, forms)


@given(st.lists(st.tuples(st.sampled_from(EIGHTHS), st.sampled_from(FORMS)), min_size=1, max_size=6))
def test_mccormick_is_the_envelope_of_the_product_on_fractions(factors):
    values, forms = zip(*factors, strict=True)
    lowest = sum(values) - (len(values) - 1)
    highest = min(values)
    assert admitted(values, forms, EIGHTHS) == [target for target in EIGHTHS if lowest <= target <= highest]


def nonlinear_energization(grid, closed, placement):
    """(3)-(15) as products, over enumerated paths."""
    up = {kind: {key: key not in getattr(closed, kind) for key in ids} for kind, ids in grid.positions.items()}
    sources = grid.generator_buses
    buses = list(up["buses"])
    c = {g.id: 1 - (1 - g.black_start) * (1 - (g.bus in placement)) for g in grid.generators}
    n_gen = {g: up["generators"][g] * c[g] for g in c}
    n_bus = {i: 1 - math.prod(1 - n_gen[g.id] for g in grid.generators if g.bus == i) for i in sources}
    own = {i: up["buses"][i] * n_bus[i] for i in sources}
    psi = {
        (i, j): i == j
        or 1 - math.prod(1 - up["buses"][j] * math.prod(up["branches"][k] for k in p) for p in paths(grid, i, j))
        for i in sources
        for j in buses
    }

    def any_source(reaches):
        return 1 - math.prod(1 - own[i] * reaches(i) for i in sources)

    found = {("bus", j): any_source(lambda i, j=j: psi[i, j]) for j in buses}
    for b in grid.branches:
        found["branch", b.id] = any_source(lambda i, b=b: up["branches"][b.id] * psi[i, b.from_bus] * psi[i, b.to_bus])
    for g in grid.generators:
        reached = any_source(lambda i, g=g: up["generators"][g.id] * psi[i, g.bus])
        found["gen", g.id] = 1 - (1 - n_gen[g.id]) * (1 - reached)
    return found


@given(instances(max_scenarios=1), st.data())
def test_products_linearization_and_connectivity_agree(instance, data):
    placement = data.draw(placements(instance))
    [scenario] = instance.scenarios
    nonlinear = nonlinear_energization(instance.grid, scenario.closed(instance.grid), placement)

    connected = dict.fromkeys(nonlinear, 0)
    for island in islands(instance, scenario):
        if any(generator.black_start or generator.bus in placement for generator in island[2]):
            for name, members in zip(("bus", "branch", "gen"), island, strict=True):
                connected |= {(name, member.id): 1 for member in members}
    assert nonlinear == connected

    model = paper.build(instance)
    for site, unit in model.unit.items():
        unit.bounds = (site in placement,) * 2
    variables = {(name, key): model.scenario[0].component(f"r_{name}")[key] for name, key in nonlinear}
    assert least_and_greatest(model, variables) == [close(nonlinear), close(nonlinear)]


@given(instances(max_buses=5), st.data())
def test_the_projection_of_psi_equals_the_literal_path_model(instance, data):
    grid = instance.grid
    chance = st.sampled_from([0.6, 0.1, 0.0, 0.3, 0.85, 0.95, 1.0])
    mean = MeanOutage(*({key: data.draw(chance) for key in ids} for ids in grid.positions.values()))
    bounds = connectivity_bounds(grid, mean)
    model = pyo.ConcreteModel()
    model.psi = pyo.Var(list(bounds), bounds=(0, 1))
    model.intact = pyo.VarList(bounds=(0, 1))
    rows = []
    for source, target in bounds:
        broken = []
        for path in paths(grid, source, target):
            intact = model.intact.add()
            rows += product(intact, [1 - mean.buses[target], *(1 - mean.branches[key] for key in path)])
            broken.append(1 - intact)
        rows += product(1 - model.psi[source, target], broken)
    add_rows(model, "eq11", rows)
    expected = [close({pair: ends[side] for pair, ends in bounds.items()}) for side in (0, 1)]
    assert least_and_greatest(model, dict(model.psi.items())) == expected
