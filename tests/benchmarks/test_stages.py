"""Preprocessing, model building and solving, timed apart, on 100 scenarios of distribution A."""

import pytest

import mesbench
from mesbench.exact.coverage.choosing import best_choice
from mesbench.exact.decomposition import decompose, probabilities
from mesbench.formulations import building as formulations
from mesbench.reference import paper
from mesbench.reference.common import Topology
from mesbench.solvers.milp import Milp
from mesbench.study.setting import paper_setting
from tests.support import close

pytestmark = pytest.mark.speed
INSTANCE = paper_setting().sample("A", size=100)


@pytest.mark.benchmark(group="preprocessing")
def test_paper_connectivity(benchmark):
    net = Topology(INSTANCE.grid)
    assert len(benchmark(lambda: [paper.preprocess(net, scenario) for scenario in INSTANCE.scenarios])) == 100


@pytest.mark.benchmark(group="preprocessing")
def test_exact_islands(benchmark):
    assert len(benchmark(decompose, INSTANCE).fixed) == 100


@pytest.mark.benchmark(group="model building")
@pytest.mark.parametrize("method", ["paper", "compact"])
def test_building(method, benchmark):
    assert len(benchmark.pedantic(formulations.build, (INSTANCE, method), rounds=3).scenario) == 100


@pytest.mark.benchmark(group="solving")
@pytest.mark.parametrize("method", ["paper", "compact"])
def test_solving(method, benchmark):
    def fresh():
        return (Milp.of(formulations.build(INSTANCE, method), "highs"),), {}

    assert benchmark.pedantic(Milp.solve, setup=fresh, rounds=3).objective == close(mesbench.solve(INSTANCE).objective)


@pytest.mark.benchmark(group="solving")
def test_exact_coverage(benchmark):
    parts = decompose(INSTANCE)
    assert benchmark(lambda: best_choice(parts.coverage(probabilities(INSTANCE), 1))).proved
