"""Depth-first branch and cut, node after node, until something needs the attention of `search.py`."""

from typing import NamedTuple

import numpy as np

from mesbench.exact.compiled.kernels import in_place, kernel
from mesbench.exact.coverage.bounding import CUTS_IN_A_ROUND, ROUNDS, Work, explain, lagrangian, settle, tighten
from mesbench.exact.coverage.splitting import History, choose, learn, make_child
from mesbench.exact.coverage.table import Table
from mesbench.exact.coverage.tableau import FREE, IN, OUT, Cuts, Tableau, begin
from mesbench.problem.network import Array

# What was last done with a node
CLOSED = 0
MAY_TIE = 1  # closed, as it holds nothing better
SPLIT = 2
NARROWED = 3  # it is to be bounded again, perhaps with some sites decided
LOOK = 4  # nothing yet: its point should first be priced on all scenarios
NO_ROOM = 5
FINISHED = 6

SPARE_SLOTS = (ROUNDS + 1) * CUTS_IN_A_ROUND
SPARE_ROWS = 3 * CUTS_IN_A_ROUND
SHORTLIST = 8
_NEAR_THE_ROOT = 4  # up to this depth, the whole shortlist is tried
_KNOWN_AFTER = 2  # splits on a set; below that depth it is then no longer tried
_SMALL_GAP = 0.1  # of the root's: nothing is tried
_SHARE = 0.1  # of a node's gap, that its LP may overlook
_MOST_LOOKS = 200

NODE = np.dtype(
    [
        ("depth", np.int64),
        ("bound", float),
        ("is_closed", bool),
        ("needs_start", bool),
        ("was_started", bool),  # its LP is not its parent's, so no rounding has built up
        ("looks", np.int64),
        ("side", np.int64),  # which child it is, until it is bounded; then FREE
        # Its split or, until it is bounded, its parent's
        ("set", np.int64),
        ("count", np.int64),  # of that set's free sites
        ("units", float),
        ("value", float),  # of the LP that was split
    ],
    align=True,
)


class Stack(NamedTuple):
    """The present node is on top. Under it are those above it whose side OUT is still to come."""

    tableaus: Tableau  # each array has the height as a first dimension
    nodes: Array
    members: Array  # by height: the sites of the split
    height: Array  # one number
    # Of the last bound
    decided: Array  # by site: the state that it settled, and otherwise FREE
    weights: Array  # by row, and `passed` by group: what `explain` gives
    passed: Array


class Aim(NamedTuple):
    enough: float  # a node with this bound holds nothing better
    cutoff: float  # and with this one, nothing that is wanted
    stop: float  # an LP is solved no further
    decides_sites: bool
    explains: bool
    root_depth: int
    root_share: float
    root_gap: float
    look_at: float  # an effort, like `pause_at`
    pause_at: float


def advance(table: Table, cuts: Cuts, work: Work, history: History, stack: Stack, aim: Aim) -> int:
    """Visits at least one node, and returns what was last done."""
    while True:
        height = stack.height[0]
        if stack.nodes[height]["is_closed"]:
            if not height:
                return FINISHED
            stack.height[0] = height = height - 1
            _become_child(cuts, work, stack, height, OUT, aim.stop)
        rows, _, slots = stack.tableaus.size[height]
        is_full = slots + SPARE_SLOTS > len(cuts.sides) or rows + SPARE_ROWS > stack.tableaus.basic.shape[1]
        if is_full or height + 2 > len(stack.nodes):
            return NO_ROOM
        done = _visit(table, cuts, work, history, stack, aim)
        stack.nodes[height]["is_closed"] = done <= MAY_TIE
        if done in (MAY_TIE, LOOK) or work.effort[0] >= aim.pause_at:
            return done


advance_compiled = kernel(advance)


@in_place
def tableau_at(stack: Stack, height: int) -> Tableau:
    entries, basic, values, nonbasic, directions, state, size = stack.tableaus
    return Tableau(
        entries[height],
        basic[height],
        values[height],
        nonbasic[height],
        directions[height],
        state[height],
        size[height],
    )


@in_place
def _become_child(cuts: Cuts, work: Work, stack: Stack, parent: int, side: int, stop: float) -> None:
    """The node on top becomes a child of the one at that height, which may be itself."""
    height = stack.height[0]
    stack.nodes[height] = stack.nodes[parent]
    node = stack.nodes[height]
    lp = tableau_at(stack, height)
    sites = stack.members[parent, : node["count"]]
    make_child(
        tableau_at(stack, parent), lp, cuts, work, stop - node["value"], sites, node["units"], side, node["depth"]
    )
    node["depth"] += 1
    node["side"] = side
    node["looks"] = 0
    node["was_started"] = False


@in_place
def _visit(table: Table, cuts: Cuts, work: Work, history: History, stack: Stack, aim: Aim) -> int:
    """Bound the node on top, and decide the sites that this allows."""
    node = stack.nodes[stack.height[0]]
    lp = tableau_at(stack, stack.height[0])
    stack.decided.fill(FREE)
    if node["needs_start"]:
        begin(lp, cuts, table.lone_savings, table.toll, work.point)
        node["needs_start"] = False
        node["was_started"] = True
    if not settle(table, lp):
        node["bound"] = np.inf
        return CLOSED
    is_root = node["depth"] == aim.root_depth
    has_moved, is_whole = tighten(table, lp, cuts, work, aim.stop, aim.root_share if is_root else _SHARE)
    bound = lagrangian(table, lp, cuts, work, aim.stop)
    node["bound"] = max(node["bound"], bound)
    if aim.explains:
        explain(table, lp, cuts, stack.weights, stack.passed)
    if node["side"] != FREE:
        reached = min(lp.values[0], aim.stop + aim.root_gap)  # an infeasible LP has no value
        learn(history, node["set"], node["units"], node["side"], reached - node["value"])
        node["side"] = FREE
    if bound >= aim.cutoff:
        return CLOSED
    is_new = not node["looks"]
    is_telling = (is_whole or is_root) and (is_new or has_moved) and node["looks"] < _MOST_LOOKS
    if lp.values[0] < aim.stop and (is_telling or (is_new and work.effort[0] >= aim.look_at)):
        node["looks"] += 1
        return LOOK
    has_decided = aim.decides_sites and _decide(lp, work, stack.decided, aim.cutoff - bound)
    if bound >= aim.enough:
        return MAY_TIE
    if has_decided and (is_whole or not settle(table, lp)):
        return NARROWED
    is_sound = not is_whole and lp.values[0] - bound < 0.1 * (aim.cutoff - bound) and lp.values[0] < aim.stop
    return _split(table, cuts, work, history, stack, aim, is_sound, has_decided)


@in_place
def _decide(lp: Tableau, work: Work, decided: Array, gap: float) -> bool:
    """Settle each site whose other state would close the gap. Returns whether there was any."""
    has_decided = False
    for site in range(len(lp.state)):
        if lp.state[site] == FREE and abs(work.reduced[site]) > gap:
            lp.state[site] = decided[site] = IN if work.reduced[site] < 0 else OUT
            has_decided = True
    return has_decided


@in_place
def _split(
    table: Table, cuts: Cuts, work: Work, history: History, stack: Stack, aim: Aim, is_sound: bool, has_decided: bool
) -> int:
    """An LP that gives no split has been misled by rounding. It is begun afresh, and failing that, any site will do."""
    height = stack.height[0]
    node = stack.nodes[height]
    lp = tableau_at(stack, height)
    members = stack.members[height]
    node["set"] = -1
    if is_sound:
        length = SHORTLIST if aim.stop - lp.values[0] > _SMALL_GAP * aim.root_gap else 1
        known_after = 1 << 60 if node["depth"] - aim.root_depth < _NEAR_THE_ROOT else _KNOWN_AFTER
        trial = tableau_at(stack, height + 1)
        found = choose(table, lp, trial, cuts, work, history, members, aim.stop, length, known_after)
        node["set"], node["count"], node["units"] = found
    if node["set"] < 0:
        node["needs_start"] = lp.values[0] >= aim.stop or not (has_decided or node["was_started"])
        if has_decided or not node["was_started"]:
            return NARROWED
        site = -1
        for other in range(len(lp.state)):
            if lp.state[other] == FREE and (site < 0 or work.point[other] > work.point[site]):
                site = other
        if site < 0:
            return MAY_TIE
        members[0] = site
        node["set"] = len(work.units_in) + site
        node["count"] = 1
        node["units"] = 0.5
    node["value"] = min(lp.values[0], aim.stop)
    stack.height[0] += 1
    _become_child(cuts, work, stack, height, IN, aim.stop)
    return SPLIT
