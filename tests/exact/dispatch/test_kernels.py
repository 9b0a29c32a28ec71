"""The compiled parts of an island's solution, each against an independent one."""

import threading
from dataclasses import replace

import numpy as np
import pytest

import mesbench
from mesbench.exact.dispatch import simplex
from mesbench.exact.dispatch.dispatcher import Dispatcher
from mesbench.exact.dispatch.optimality import is_optimal, is_plainly_optimal
from mesbench.exact.dispatch.powerflow import PowerFlow
from mesbench.exact.dispatch.shift_factors import solve_by_shift_factors
from mesbench.exact.highs import Highs
from mesbench.exact.islands import Islands
from mesbench.problem.errors import OutOfTime
from mesbench.problem.network import Network, Outages
from mesbench.runtime.deadline import NO_DEADLINE
from mesbench.verify.cases import BLACK_START, sketch
from tests.exact.dispatch.test_switches import fast, full_cost, random_island
from tests.support import AMPLE_SECONDS, close

ORDINARY = [0.02]


@pytest.mark.parametrize("name", ["as30-e2-s40", "goc500-e8-s20"])
def test_both_ways_of_finding_islands_give_the_same_labels(name):
    instance = mesbench.load(name)
    given = Network.of(instance.grid), Outages.of(instance.grid, instance.scenarios)
    ours = vars(Islands(*given, compiled=True))
    scipys = vars(Islands(*given))
    assert [key for key in ours if not np.array_equal(ours[key], scipys[key])] == []


@pytest.mark.parametrize("reactances", [ORDINARY, [-0.003], [0.0, 1e-8]], ids=["ordinary", "negative", "stiff"])
def test_compiled_factors_give_the_flows_that_lapack_does(reactances):
    for seed in range(10):
        island = random_island(seed, 40, reactances)
        rng = np.random.default_rng(seed)
        pivoting, compiled = (PowerFlow(island, rng.permutation(40)) for _ in range(2))
        assert len(compiled.equations.ldl.place) == compiled.size
        injection = np.pad(island.load - island.load.mean(), (0, compiled.size - 40))
        assert compiled.flows(compiled.angles(injection)) == close(pivoting.flows(pivoting.angles(injection)))


def both_verdicts(island, dispatch):
    switches = PowerFlow(island, np.arange(len(island.load))).switches
    return is_plainly_optimal(island, dispatch, switches), is_optimal(island, dispatch)


@pytest.mark.parametrize(
    ("reactances", "count"), [(ORDINARY, 60), ([0.0], 20), ([0.0, 1e-8, 9e-8], 20)], ids=["ordinary", "zero", "tiny"]
)
def test_the_quick_check_accepts_nothing_that_the_full_one_refuses(reactances, count):
    verdicts = []
    rng = np.random.default_rng(0)
    for seed in range(count):
        island = random_island(seed, 15, reactances)
        elements = island.load, island.origin, island.capacity
        # A rating that binds in a loop of tiny reactances may need the full check, or even the full LP.
        right = Dispatcher(island, kernels=True).dispatch(*map(np.arange, map(len, elements)))
        assert both_verdicts(island, right) == (True, True) or 1e-8 in reactances
        for field in ("shed", "output", "angle", "flow", "price", "branch_price"):
            for size in (1e-13, 1e-11, 1e-9, 1e-7, 1e-3, np.nan):
                values = getattr(right, field).copy()
                values[rng.integers(len(values))] += size * rng.choice([-1, 1])
                verdicts.append(both_verdicts(island, replace(right, **{field: values})))
        for share in (1 - 1e-9, 1 - 1e-7, 1 - 1e-4):
            for harder in (replace(island, rating=island.rating * share), replace(island, angle_limit=0.03 * share)):
                verdicts.append(both_verdicts(harder, right))
    assert (True, False) not in verdicts
    assert min(verdicts.count((True, True)), verdicts.count((False, False))) > len(verdicts) / 4


def test_both_checks_refuse_a_flow_that_tiny_reactances_would_share_otherwise():
    """Every bus is in balance, and the angles are off by only 1e-13."""
    instance = sketch({1: 0, 2: 20}, [(1, 50, BLACK_START)], [(1, 2, 1e-11), (2, 1, 3e-11)])
    island = Network.of(instance.grid)
    right = fast(island)
    assert right.flow == close([15, -5])
    assert both_verdicts(island, right) == (True, True)
    assert both_verdicts(island, replace(right, flow=np.array([14.0, -6.0]))) == (False, False)


def test_both_checks_refuse_an_angle_across_a_switch_that_drives_power_through_a_line():
    """Every bus is in balance, with 0.01 MW on a line that the switch shorts."""
    instance = sketch({1: 0, 2: 20}, [(1, 50, BLACK_START)], [(1, 2, 0.0), (1, 2, 1e-7)])
    island = Network.of(instance.grid)
    right = fast(island)
    wrong = replace(right, angle=np.array([0.01 * 1e-7 / island.base_mva, 0]), flow=np.array([19.99, 0.01]))
    assert both_verdicts(island, right) == (True, True)
    assert both_verdicts(island, wrong) == (False, False)


@pytest.mark.parametrize("reactances", [ORDINARY, [0.0]], ids=["ordinary", "zero"])
def test_the_lp_by_shift_factors_equals_the_full_lp(reactances):
    for seed in range(30):
        island = replace(random_island(seed, 15, reactances), angle_limit=1.5)
        dispatch = solve_by_shift_factors(island, Highs(), NO_DEADLINE, PowerFlow(island, np.arange(15)))
        assert island.voll @ dispatch.shed == close(full_cost(island))
        assert is_optimal(island, dispatch)


def test_a_long_run_starts_again_where_it_can_be_stopped(monkeypatch):
    islands = [random_island(seed, 60, ORDINARY) for seed in range(5)]
    unwatched = [fast(island).shed for island in islands]
    threads = []
    monkeypatch.setattr(simplex, "_UNWATCHED_WORK", 0.0)
    monkeypatch.setattr(
        simplex, "supervised", lambda *given, real=simplex.supervised: threads.append(1) or real(*given)
    )
    assert all(map(np.array_equal, unwatched, (fast(island).shed for island in islands)))
    assert len(threads) == 5


def test_a_kernel_is_stopped_at_the_deadline():
    entered = threading.Event()
    left = threading.Event()

    class Late:
        def extended(self, _):
            return self

        def remaining(self):
            assert entered.wait(AMPLE_SECONDS)
            raise OutOfTime

    def run(allowance):
        if allowance[0] == np.inf:
            entered.set()
            while allowance[0]:
                left.wait(0.001)
            left.set()
        return (simplex._STOPPED,)

    with pytest.raises(OutOfTime):
        simplex.stoppably(run, Late())
    assert left.wait(AMPLE_SECONDS)
