"""The library: named instances, built from small recipes, with their reference solutions."""

import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from mesbench.files.documents import DATA, read_instance, read_json
from mesbench.hazard.sampling import Stream
from mesbench.problem.case import Case
from mesbench.problem.errors import InputError, located, suggestion
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.record import Record
from mesbench.problem.risk import Risk

if TYPE_CHECKING:
    from mesbench.hazard.centres import Hazard

FOLDER = DATA / "reference"
OPEN_FOLDER = FOLDER / "open"
DECAY = 1 / 3


class Recipe(Record):
    """A PGLib grid with outages around random branches, distance in hops; or one of the paper's samples."""

    name: str
    version: int = 1
    tier: Literal["seconds", "minutes", "hard", "costs", "risk", "branching", "severe", "open"]
    paper_distribution: str | None = None
    grid: str = ""
    black_start: tuple[int, ...] = ()
    budget: int = 1
    scenarios: int
    seed: int = 0
    centres: int = 20
    scale: float = 3.0
    branch_peak: float = 1.0
    bus_peak: float = 0.0
    generator_peak: float = 0.0
    capacity_scale: float = 1.0
    rating_scale: float = 1.0
    voll_levels: tuple[float, ...] = (1.0,)
    cost_levels: tuple[int, ...] = ()  # each site's cost is drawn from these
    risk: Risk | None = None
    sha256: str = ""  # the instance's content hash

    def hazard(self, grid: Grid) -> "Hazard":
        # SciPy is slow to import, and `list` needs none of it.
        from mesbench.hazard.centres import Hazard, random_centres
        from mesbench.hazard.geometry import HopGeometry
        from mesbench.problem.network import Network

        centres = map(HopGeometry(Network.of(grid)).from_branches, random_centres(grid, self.centres, self.seed))
        peaks = (self.branch_peak, self.bus_peak, self.generator_peak)
        return Hazard.around(grid, list(centres), DECAY, self.scale, *peaks)

    def build(self, draws: int | None = None) -> Instance:
        """`draws` is a seed for the scenarios alone."""
        draws = self.seed if draws is None else draws
        instance = self._of_the_paper(draws) if self.paper_distribution else self._of_a_case(draws)
        if not self.cost_levels:
            return instance
        levels = Stream(self.seed, 3).choices(np.ones(len(self.cost_levels)), len(instance.sites))
        costs = [{"bus": bus, "cost": self.cost_levels[k]} for bus, k in zip(instance.sites, levels, strict=True)]
        return instance.replace(site_costs=costs)

    def _of_the_paper(self, draws: int) -> Instance:
        from mesbench.study.setting import paper_setting

        sample = paper_setting().sample(self.paper_distribution or "", draws, size=self.scenarios)
        return sample.replace(name=self.name, budget=self.budget, risk=self.risk)

    def _of_a_case(self, draws: int) -> Instance:
        case = stored_case(self.grid)
        levels = Stream(self.seed, 2).choices(np.ones(len(self.voll_levels)), len(case.grid.buses))
        voll = {bus.id: self.voll_levels[level] for bus, level in zip(case.grid.buses, levels, strict=True)}
        grid = case.adjusted(self.black_start, voll, self.capacity_scale, self.rating_scale)
        scenarios = self.hazard(grid).sample(self.scenarios, draws)
        return Instance.of(grid, scenarios, self.budget, name=self.name, sites=case.sites, risk=self.risk)


class Solution(Record):
    """Recorded by `mesbench regenerate --update`, from a certificate that passed the check."""

    optimum: float
    placement: Placement
    lower_bound: float
    ws: float
    no_unit: float
    compact: float | None = None  # the optimum of `compact` on HiGHS, where that finished
    buses: int
    branches: int
    sites: int
    tags: tuple[str, ...]
    leaves: int | None = None  # of the certificate's tree; it may vary with the processor


@cache
def recipes() -> dict[str, Recipe]:
    found = map(Recipe.from_dict, read_json(FOLDER / "recipes.json")["recipes"])
    return {recipe.name: recipe for recipe in found}


def open_paths() -> dict[str, Path]:
    """Each open instance's record, by name."""
    return {path.stem: path for path in sorted(OPEN_FOLDER.glob("[!.]*.json"))}


@cache
def open_recipes() -> dict[str, Recipe]:
    """Of the instances with no certified optimum. Each stands in its instance's record."""
    found = {}
    for name, path in open_paths().items():
        data = read_json(path)
        with located(path):
            found[name] = Recipe.from_dict(data.get("recipe") if isinstance(data, dict) else data)
    return found


def _every_recipe() -> Iterator[Recipe]:
    yield from recipes().values()
    yield from open_recipes().values()


def _suggestion(name: str) -> str:
    names = [*recipes(), *open_paths()]
    return suggestion(name, [each for each in names if each.startswith(name.lower())] or names)


@cache
def solutions() -> dict[str, Solution]:
    return {name: Solution.from_dict(data) for name, data in read_json(FOLDER / "solutions.json")["solutions"].items()}


def grid_path(name: str) -> Path:
    return FOLDER / "grids" / f"{name}.json.gz"


def stored_case(name: str) -> Case:
    return Case.from_dict(read_json(grid_path(name))["case"])


def recipe_named(name: str) -> Recipe | None:
    """`name` may end in @VERSION, to insist on that version."""
    base, _, version = name.partition("@")
    recipe = recipes().get(base.lower()) or open_recipes().get(base.lower())
    if recipe and version and version != str(recipe.version):
        raise InputError(f"{name}: this release has version {recipe.version} of {recipe.name}")
    return recipe


def required_recipe(name: str) -> Recipe:
    if (recipe := recipe_named(name)) is None:
        raise InputError(f"{name}: not in the library{_suggestion(name)}")
    return recipe


def load(path_or_library_name: str | os.PathLike[str]) -> Instance:
    """Read an instance file or, if there is no such file, build the library instance of that name.

    Args:
        path_or_library_name: A .json or .json.gz file, or a name from `mesbench list`, perhaps ending in @VERSION.

    Raises:
        InputError: There is no such file or name, or the file is no valid instance.
    """
    name = os.fspath(path_or_library_name)
    recipe = None if os.path.isfile(name) else recipe_named(name)
    if recipe is None:
        if not os.path.exists(name):
            hint = _suggestion(name) or "; `mesbench list` shows the library"
            raise InputError(f"{name}: no such file or library instance{hint}")
        return read_instance(Path(name))
    return load_recipe(recipe)


def load_recipe(recipe: Recipe) -> Instance:
    """The recipe's instance, checked against its recorded hash."""
    with located(recipe.name):
        instance = recipe.build()
        if instance.content_hash != recipe.sha256:
            raise InputError("the instance built here differs from the recorded one; the installation is damaged")
    return instance


def expand(names: list[str]) -> list[str]:
    """Names and paths without repeats; a tier's name, `all` or a folder stands for its instances.

    `all` leaves out the open tier.
    """
    expanded = []
    for name in names:
        among = open_recipes() if name == "open" else recipes()
        members = [recipe.name for recipe in among.values() if name in (recipe.tier, "all")]
        expanded += [name] if os.path.isfile(name) else members or _files_in(name)
    return list(dict.fromkeys(expanded))


def _files_in(name: str) -> list[str]:
    """With the numbers in their names in order."""
    if not os.path.isdir(name) or recipe_named(name):
        return [name]
    files = [str(path) for path in Path(name).glob("[!.]*") if path.name.lower().endswith((".json", ".json.gz"))]
    files = [file for file in files if not file.endswith(".map.json")]  # `build` writes these beside its instances
    if not files:
        raise InputError(f"{name}: this folder has no .json or .json.gz file, and its subfolders are not searched")
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(20), file))


def recipe_of(instance: Instance) -> Recipe | None:
    """The library's recipe for this very content, wherever the instance came from."""
    return next((recipe for recipe in _every_recipe() if recipe.sha256 == instance.content_hash), None)


def hazard_of(instance: Instance) -> "Hazard | None":
    """For drawing fresh scenarios. None unless the instance has the content of one in the library."""
    from mesbench.study.setting import paper_setting

    if (recipe := recipe_of(instance)) is None:
        return None
    if recipe.paper_distribution:
        return paper_setting().hazards[recipe.paper_distribution]
    return recipe.hazard(instance.grid)


def recorded(instance: Instance) -> tuple[Recipe, Solution] | None:
    """That recipe and its certified solution, if it has one."""
    recipe = recipe_of(instance)
    return (recipe, solutions()[recipe.name]) if recipe and recipe.tier != "open" else None


def solu_file() -> str:
    """The optima in MIPLIB's .solu format."""
    return "".join(f"=opt=  {name}  {solution.optimum!r}\n" for name, solution in solutions().items())
