"""The dense dual simplex. Its helpers run as plain Python here, so that nothing more is compiled."""

import numpy as np
from scipy.optimize import linprog

from mesbench.exact.dispatch.dense_lp import first_lp, with_rows, without_idle_rows
from mesbench.exact.dispatch.simplex import OPTIMAL, optimum
from tests.support import close


def balanced(cost, room, balance):
    return first_lp(cost, room, balance, np.arange(len(cost)), np.ones(len(cost)))


@np.errstate(invalid="ignore")  # a slack with endless room, times no effect; such a column is never chosen
def solved(lp):
    """The optimal columns, without the slacks."""
    status, z, multipliers = optimum(lp, 1e-10, np.array([np.inf, 0]))
    assert status == OPTIMAL
    return z[: -len(multipliers)]


def test_it_equals_scipys_after_losing_and_gaining_rows():
    dropped = 0
    for seed in range(5):
        rng = np.random.default_rng(seed)
        cost, balance = rng.normal(size=(2, 30))
        room = rng.uniform(0, 2, 30)
        rows = rng.normal(size=(16, 30))
        limits = rng.uniform(0, 3, 16)
        endless = np.full(8, np.inf)
        lp = with_rows(balanced(cost, room, balance), rows[:8], limits[:8], endless, np.arange(8))
        solved(lp)
        lp = with_rows(without_idle_rows(lp), rows[8:], limits[8:], endless, np.arange(8, 16))
        kept = lp.labels[1:]
        theirs = linprog(cost, rows[kept], limits[kept], [balance], [0], np.column_stack([0 * room, room]))
        assert cost @ solved(lp) == close(theirs.fun)
        dropped += len(kept) < 16
    assert dropped


def test_a_binding_row_of_zero_width_is_not_dropped():
    """Row 1 says that z2 = 4, and row 2 that z0 ≤ 7. The balance is z0 + z1 = z2, and z0 is the cheaper."""
    lp = balanced(np.array([1.0, 2, 0]), np.full(3, 9.0), np.array([1.0, 1, -1]))
    lp = with_rows(lp, np.array([[0.0, 0, 1], [1, 0, 0]]), np.array([4.0, 7]), np.array([0, np.inf]), np.array([1, 2]))
    solved(lp)
    lp = without_idle_rows(lp)
    assert lp.labels.tolist() == [0, 1]
    assert solved(lp) == close([4, 0, 4])
