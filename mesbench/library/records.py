"""The record of each open instance: its best placement and bound so far, and who found them."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from mesbench.files.certificates import Part, split_of
from mesbench.files.documents import read_json, write_json
from mesbench.files.text import updating
from mesbench.library import catalogue
from mesbench.library.catalogue import Recipe
from mesbench.problem.errors import InputError, located
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.record import Amount, Integer, Record
from mesbench.problem.tolerance import CERTIFIED


class Credit(Record):
    by: str
    method: str = ""
    date: str


class FoundPlacement(Credit):
    cost: Amount
    placement: Placement


class FoundBound(Credit):
    bound: Amount


class Split(Record):
    sites: tuple[Integer, ...]
    units: Integer

    @model_validator(mode="after")
    def _has_two_sides(self) -> Self:
        if not 1 <= self.units <= len(self.sites):
            raise ValueError("units: should be from 1 to the number of sites")
        return self


class Tree(Record):
    """A certificate's tree without its multipliers, which an LP for each leaf gives again.

    In `shape`, None is a leaf, and a number is a split on that one site.
    """

    stand_ins: tuple[tuple[Integer, Integer], ...] = ()
    shape: tuple[Integer | Split | None, ...] = (None,)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        unfinished = list(accumulate((-1 if node is None else 1 for node in self.shape), initial=1))
        if unfinished[-1] or not all(unfinished[:-1]):
            raise ValueError("shape: should be one whole tree, in preorder")
        return self

    def nodes(self) -> list[dict[str, Any] | None]:
        """The shape, with `sites` and `units` for every split."""
        splits = (Split(sites=(node,), units=1) if isinstance(node, int) else node for node in self.shape)
        return [split.to_dict() if split else None for split in splits]


class TreeNotes:
    """Keeps the shape of a certificate's tree as the checker reads it.

    A bound that decides sites becomes up to two splits. Each has a leaf for the placements that disagree with it,
    where an LP finds a bound that is at least as good.
    """

    def __init__(self) -> None:
        self._stand_ins: Any = []
        self._shape: list[Any] = []
        self._is_spare: list[bool] = [False]  # of each branch to come: whether it is a leaf that has no node

    def taken_from(self, parts: Iterable[Part]) -> Iterator[Part]:
        for key, value in parts:
            if key == "stand_ins":
                self._stand_ins = value
            yield key, self._noting(value) if key == "tree" and isinstance(value, Iterable) else value

    def _noting(self, nodes: Iterable[Any]) -> Iterator[Any]:
        for node in nodes:
            yield node
            self._note(node)  # only now, when the checker has accepted it

    def _note(self, node: dict[str, Any]) -> None:
        if split := split_of(node):
            self._split(split["sites"], split["units"])
            self._is_spare.append(False)
        elif node.get("with") or node.get("without"):
            if denied := node.get("without"):
                self._split(denied, 1)
                self._shape.append(None)
            if given := node.get("with"):
                self._split(given, len(given))
                self._is_spare[-1:] = [True, False]
        else:
            self._shape.append(None)
            self._is_spare.pop()
            while self._is_spare and self._is_spare[-1]:
                self._shape.append(None)
                self._is_spare.pop()

    def _split(self, sites: list[int], units: int) -> None:
        self._shape.append(sites[0] if len(sites) == 1 else {"sites": sites, "units": units})

    def tree(self) -> Tree:
        """Once the certificate has passed the check."""
        return Tree.from_dict({"stand_ins": self._stand_ins, "shape": self._shape})


class OpenRecord(Record):
    """`placements` and `bounds` hold every entry, the best last. `tree` proves the last bound."""

    format: Literal["mesbench-record/1"] = "mesbench-record/1"
    recipe: Recipe
    buses: int
    sites: int
    no_unit: Amount
    placements: tuple[FoundPlacement, ...] = Field(min_length=1)
    bounds: tuple[FoundBound, ...] = Field(min_length=1)
    tree: Tree

    @model_validator(mode="after")
    def _closes_in(self) -> Self:
        """In this order, the proof of the last bound covers the earlier ones."""
        if any(old.cost < new.cost for old, new in pairwise(self.placements)):
            raise ValueError("placements: should be in order of falling cost")
        if any(old.bound > new.bound for old, new in pairwise(self.bounds)):
            raise ValueError("bounds: should be in rising order")
        if beats(self.best_known, self.lower_bound):
            raise ValueError(f"a placement costs {self.best_known!r}, which is below the bound {self.lower_bound!r}")
        return self

    @property
    def placement(self) -> Placement:
        return self.placements[-1].placement

    @property
    def best_known(self) -> float:
        return self.placements[-1].cost

    @property
    def lower_bound(self) -> float:
        return self.bounds[-1].bound

    @property
    def gap(self) -> float:
        return relative_gap(self.best_known, self.lower_bound)

    def broken_by(self, cost: float | None, bound: float | None = None) -> list[str]:
        """Which of the `placement` and the `bound` these checked values improve on."""
        broken = {
            "placement": cost is not None and beats(cost, self.best_known),
            "bound": bound is not None and beats(self.lower_bound, bound),
        }
        return [kind for kind, is_broken in broken.items() if is_broken]


def beats(low: float, high: float) -> bool:
    return CERTIFIED.exceeds(high, low)


def agree(fresh: float, recorded: float) -> bool:
    """A recorded 0 has no size of its own to go by, so it counts as 1."""
    return CERTIFIED.equal(fresh, recorded, noise=CERTIFIED.relative)


def relative_gap(cost: float, bound: float) -> float:
    return 1 - bound / cost if bound < cost else 0.0


def record_path(name: str) -> Path:
    return catalogue.OPEN_FOLDER / f"{name}.json"


def read_record(name: str) -> OpenRecord:
    """Never cached, since `mesbench record` may have changed it."""
    data = read_json(path := record_path(name))
    with located(path):
        return OpenRecord.from_dict(data)


def write_record(record: OpenRecord) -> None:
    write_json(record_path(record.recipe.name), record.to_dict())


def open_records() -> dict[str, OpenRecord]:
    return {name: read_record(name) for name in catalogue.open_recipes()}


def record_of(instance: Instance) -> OpenRecord | None:
    """For this very content, wherever the instance came from."""
    recipe = catalogue.recipe_of(instance)
    return read_record(recipe.name) if recipe and recipe.tier == "open" else None


def required_record(instance: Instance, name: str) -> OpenRecord:
    if (record := record_of(instance)) is None:
        raise InputError(f"{name}: not an open instance, so it has no record; `mesbench list --open` shows them")
    return record


def solu_lines() -> str:
    """In MIPLIB's .solu format."""
    return "".join(
        f"=best=  {name}  {record.best_known!r}\n=bestdual=  {name}  {record.lower_bound!r}\n"
        for name, record in open_records().items()
    )


def enter(
    name: str, credit: Credit, placement: Placement, cost: float, proof: tuple[float, Tree] | None = None
) -> tuple[OpenRecord, list[str]]:
    """Store whatever breaks the record, of a checked placement and a checked bound with its tree.

    Returns the record as it was, and what was broken. It is read only now, since the check may have taken minutes.
    """
    with updating(record_path(name)):
        old = new = read_record(name)
        broken = old.broken_by(cost, proof[0] if proof else None)
        if "placement" in broken:
            found = FoundPlacement(**credit.to_dict(), cost=cost, placement=tuple(sorted(placement)))
            new = new.replace(placements=(*old.placements, found))
        if proof and "bound" in broken:
            new = new.replace(bounds=(*old.bounds, FoundBound(**credit.to_dict(), bound=proof[0])), tree=proof[1])
        if broken:
            write_record(new)
    return old, broken
