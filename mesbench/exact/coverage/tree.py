"""The arrays of one branch-and-cut tree, which grow as it needs them, and the way to start it anywhere."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mesbench.exact.compiled.arrays import INDEX, aligned_zeros
from mesbench.exact.coverage import branching
from mesbench.exact.coverage.bounding import Work
from mesbench.exact.coverage.branching import NO_ROOM, NODE, SHORTLIST, SPARE_ROWS, SPARE_SLOTS, Aim, Stack, tableau_at
from mesbench.exact.coverage.first_stage import Coverage
from mesbench.exact.coverage.splitting import History, impose
from mesbench.exact.coverage.table import Tabulator
from mesbench.exact.coverage.tableau import BUDGET, FREE, IN, OUT, Cuts, Tableau
from mesbench.problem.network import Array


class Side(NamedTuple):
    """Of a split: at least so many `units` among the `sites` on side IN, and fewer on side OUT."""

    sites: Array  # by number
    units: int
    side: int


class Region(NamedTuple):
    """Some of the placements."""

    state: Array  # by site
    sides: Sequence[Side] = ()


class Tree:
    """Sites are numbered as in `coverage.sites`, and costs are in the table's unit."""

    def __init__(self, coverage: Coverage, effort: Array) -> None:
        self.tabulator = Tabulator(coverage)
        self._sites = len(coverage.sites)
        self._groups = len(coverage.groups)
        self._effort = effort
        sets = self._groups + self._sites + 2
        room = np.zeros(SHORTLIST + 1, np.int64), np.zeros(SHORTLIST + 1)
        self._history = History(np.zeros((sets, 2)), np.zeros((sets, 2)), *room)
        self.cuts = self._new_cuts(2 * SPARE_SLOTS)
        self.price_unit = float(coverage.prices.max())  # of the budget's row
        self.cuts.slopes[0, : self._sites] = -coverage.prices / self.price_unit
        self.cuts.sides[0] = -coverage.spendable / self.price_unit
        self.cuts.owners[0] = BUDGET
        table = self.tabulator.table
        self.stack = self._new_stack(4, 120 + 2 * table.mean_rows, len(table.block_caps))
        self._fit_table()

    @property
    def everywhere(self) -> Region:
        return Region(np.full(self._sites, FREE, np.int8))

    @property
    def nodes(self) -> Array:
        """Those on the stack; the last is the present one."""
        return self.stack.nodes[: self.stack.height[0] + 1]

    @property
    def point(self) -> Array:
        return self._work.point[: self._sites].clip(0, 1)

    def start(self, region: Region) -> bool:
        """Make it the only node. False if it is plainly empty."""
        self._make_room(0, len(region.sides), len(region.sides))
        self.stack.height[0] = 0
        self.stack.nodes[0] = np.zeros((), NODE)
        node = self.stack.nodes[0]
        node["depth"] = len(region.sides)
        node["side"] = FREE
        node["needs_start"] = True
        lp = tableau_at(self.stack, 0)
        lp.state[:] = region.state
        lp.size[:] = len(region.sides), 0, 1
        for depth, (sites, units, side) in enumerate(region.sides):
            states = lp.state.take(sites)
            free = sites[states == FREE]
            units -= int(np.count_nonzero(states == IN))
            if 1 <= units <= len(free):
                impose(lp, self.cuts, free, units, side, depth)
            elif (units < 1) == (side == OUT):
                return False
        return True

    def advance(self, aim: Aim, is_compiled: bool) -> int:
        run = branching.advance_compiled if is_compiled else np.errstate(all="ignore")(branching.advance)
        while (done := run(self.tabulator.table, self.cuts, self._work, self._history, self.stack, aim)) == NO_ROOM:
            height = self.stack.height[0]
            rows, _, slots = self.stack.tableaus.size[height]
            self._make_room(height, rows, slots)
        return done

    def include(self, units: Array) -> None:
        """The scenarios that these fractional units need."""
        if self.tabulator.include(units):
            self._fit_table()

    def region(self) -> Region:
        """Of the present node."""
        lp = tableau_at(self.stack, self.stack.height[0])
        sides = []
        for slot in (self.cuts.owners[: lp.size[2]] < BUDGET).nonzero()[0]:
            least = int(self.cuts.sides[slot])
            sites = self.cuts.slopes[slot].nonzero()[0]
            if least <= 0:
                sides.append(Side(sites, 1 - least, OUT))
            elif np.count_nonzero(lp.state.take(sites) == IN) < least:  # otherwise it says nothing any more
                sides.append(Side(sites, least, IN))
        return Region(lp.state.copy(), sides)

    def last_split(self) -> Side:
        """Its side IN, which is the present node."""
        height = self.stack.height[0] - 1
        node = self.stack.nodes[height]
        return Side(self.stack.members[height, : node["count"]].copy(), int(node["units"]) + 1, IN)

    def _fit_table(self) -> None:
        table = self.tabulator.table
        blocks = len(table.block_caps)
        variables = self.cuts.slopes.shape[1] + blocks
        self._work = Work(
            point=np.zeros(variables),
            reduced=aligned_zeros(variables),
            units_in=np.zeros(self._groups),
            touched=np.zeros(self._groups + 2, INDEX),
            row_costs=np.zeros(len(table.dark)),
            excess=np.zeros(blocks),
            by_group=np.zeros(self._groups),
            places=np.zeros(variables + 2, INDEX),
            effort=self._effort,
        )
        self._make_room(0, 0, 0)
        self.stack = self.stack._replace(weights=np.zeros(len(table.dark)))

    def _make_room(self, height: int, rows: int, slots: int) -> None:
        """For a visit to a node of this size."""
        if slots + SPARE_SLOTS > len(self.cuts.sides):
            self.cuts = _copied(self.cuts, self._new_cuts(2 * (slots + SPARE_SLOTS)))
        most_height, most_rows, most_columns = self.stack.tableaus.entries.shape
        blocks = len(self.tabulator.table.block_caps)
        is_low = height + 2 > most_height
        is_short = rows + SPARE_ROWS > most_rows
        if is_low or is_short or self._sites + blocks + 2 > most_columns:
            larger = self._new_stack(
                most_height * (1 + is_low), rows + 3 * SPARE_ROWS if is_short else most_rows, blocks
            )
            self.stack = _copied(self.stack, larger)

    def _new_cuts(self, slots: int) -> Cuts:
        return Cuts(
            slopes=aligned_zeros(slots, self._sites + 1),
            sides=np.zeros(slots),
            owners=np.zeros(slots, np.int64),
            duals=np.zeros(slots),
            has_row=np.zeros((slots, self.tabulator.block_rows), bool),
            has_term=np.zeros((slots, self.tabulator.most_terms), bool),
        )

    def _new_stack(self, height: int, rows: int, blocks: int) -> Stack:
        columns = (self._sites + 2 * blocks + 64) // 16 * 16 + 8  # rows a power of two apart would share a cache set
        tableaus = Tableau(
            entries=aligned_zeros(height, rows, columns),
            basic=np.zeros((height, rows), np.int64),
            values=np.zeros((height, rows)),
            nonbasic=np.zeros((height, columns), np.int64),
            directions=aligned_zeros(height, columns),
            state=np.zeros((height, self._sites), np.int8),
            size=np.zeros((height, 3), np.int64),
        )
        return Stack(
            tableaus,
            nodes=np.zeros(height, NODE),
            members=np.zeros((height, self._sites), np.int64),
            height=np.zeros(1, np.int64),
            decided=np.zeros(self._sites, np.int8),
            weights=np.zeros(len(self.tabulator.table.dark)),
            passed=np.zeros(self._groups),
        )


def _copied(old: Any, new: Any) -> Any:
    """`new`, with the contents of the smaller `old`. Both are arrays, or tuples of them."""
    if isinstance(old, tuple):
        for pair in zip(old, new, strict=True):
            _copied(*pair)
    else:
        new[tuple(map(slice, old.shape))] = old
    return new
