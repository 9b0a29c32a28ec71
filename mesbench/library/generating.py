"""New instances on the grid and the hazard of one in the library: one at a time, or a sweep of files."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from mesbench.files.documents import read_instance, write_json
from mesbench.files.labels import FOLDER_LABELS, SETS, Labels, drop_stale_labels, labels_path
from mesbench.files.text import require_writable
from mesbench.library import catalogue
from mesbench.library.catalogue import Recipe
from mesbench.problem.errors import InputError, as_whole, located
from mesbench.problem.instance import MAX_SCENARIOS, MAX_SITE_COST, Instance
from mesbench.problem.risk import Risk
from mesbench.runtime.workers import Workers


def generate(
    name: str,
    *,
    scenarios: int | None = None,
    budget: int | None = None,
    seed: int | None = None,
    risk: Risk | Mapping[str, float] | None = None,
    costs: Sequence[int] | None = None,
) -> Instance:
    """An instance from a library instance's grid and hazard. What is left out stays as it is there.

    Args:
        name: From `mesbench list`.
        scenarios: How many to draw. For one seed, a longer sample starts with the shorter.
        budget: The most units or, with site costs, the most that they may cost.
        seed: Of the scenarios alone. The grid, its VoLL, the hazard and the sites' costs do not depend on it.
        risk: Its `alpha` and `weight`. A weight of 0 gives the plain mean.
        costs: Each site's cost is drawn from these. `[1]` gives the paper's equal units.

    Raises:
        InputError: There is no such name, or an argument cannot be used.
    """
    if not isinstance(name, str):
        raise InputError(f"name: should be a name from `mesbench list`, not {type(name).__name__}")
    original = catalogue.required_recipe(name)
    changes: dict[str, Any] = {}
    if scenarios is not None:
        changes["scenarios"] = as_whole("scenarios", scenarios, 1, MAX_SCENARIOS)
    if budget is not None:
        changes["budget"] = as_whole("budget", budget, 0)
    if risk is not None:
        with located("risk"):
            given = Risk.from_dict(risk)
        changes["risk"] = given if given.alpha and given.weight else None
    if costs is not None:
        changes["cost_levels"] = _levels(costs)
    recipe = original.replace(**changes)
    draws = original.seed if seed is None else as_whole("seed", seed, 0)
    is_same = recipe == original and draws == original.seed
    return recipe.replace(name=recipe.name if is_same else _name(recipe, original, draws)).build(draws)


def _source_of_draws(name: str) -> tuple[str, int] | None:
    """The grid and seed of a library or generated instance. Two that agree in both share their random numbers."""
    if recipe := catalogue.recipes().get(name) or catalogue.open_recipes().get(name):
        return _family(recipe), recipe.seed
    found = re.fullmatch(r"(.+)-[be]\d+-s\d+-(?:.+-)?seed(\d+)", name)
    return (found[1], int(found[2])) if found else None


def _family(recipe: Recipe) -> str:
    """What the names of its generated instances start with."""
    return recipe.name if recipe.paper_distribution else recipe.name.partition("-")[0]


def _levels(costs: Any) -> tuple[int, ...]:
    if isinstance(costs, str | Mapping) or not hasattr(costs, "__len__") or not len(costs):
        raise InputError(f"costs: should be a list of the costs to draw from, such as [1, 2, 3], not {costs!r}")
    levels = tuple(as_whole("costs", cost, 1, MAX_SITE_COST) for cost in costs)
    return levels if max(levels) > 1 else ()


def _name(recipe: Recipe, original: Recipe, seed: int) -> str:
    """As in the library, and with the seed."""
    words = [_family(recipe), f"{'b' if recipe.cost_levels else 'e'}{recipe.budget}", f"s{recipe.scenarios}"]
    if recipe.cost_levels and recipe.cost_levels != original.cost_levels:
        words.append(f"c{min(recipe.cost_levels)}to{max(recipe.cost_levels)}")
    if risk := recipe.risk:
        words.append("worst" if risk.alpha == 1 else f"cvar{100 * risk.alpha:.10g}")
        words += [f"w{100 * risk.weight:.10g}"] * (risk.weight < 1)
    return "-".join([*words, f"seed{seed}"])


@dataclass(frozen=True)
class Sweep:
    """An instance for each size, budget and draw. A draw is a seed, and the folder that its instances go in."""

    recipe: Recipe
    sizes: list[int]
    budgets: list[int]
    draws: list[tuple[Path, int]]
    risk: Risk | None
    costs: list[int] | None
    folder: Path
    file: Path | None  # for a single instance, in place of the folder

    @property
    def count(self) -> int:
        return len(self.sizes) * len(self.budgets) * len(self.draws)

    @property
    def labels_path(self) -> Path:
        return labels_path(self.file) if self.file else self.folder / FOLDER_LABELS

    def write(self, labelled: bool, workers: Workers, progress: Callable[[int, int], None]) -> list[dict[str, Any]]:
        """Returns a row for each instance, the smallest first."""
        _require_sets_apart(_family(self.recipe), self.draws)
        require_writable(self.file or self.labels_path)
        labels = Labels(self.labels_path) if labelled else None
        rows: list[dict[str, Any]] = []
        with ExitStack() as at_the_end:
            # The largest comes first, so that a limit is met before any file is written.
            for size, budget, (folder, seed) in product(sorted(self.sizes, reverse=True), self.budgets, self.draws):
                row: dict[str, Any] = {"scenarios": size, "budget": budget, "seed": seed}
                instance = generate(self.recipe.name, risk=self.risk, costs=self.costs, **row)
                path = self.file or folder / f"{instance.name}.json"
                if self.file or not _is_there(instance, path):
                    write_json(path, instance.to_dict())
                if not rows:  # also if the labelling is interrupted
                    at_the_end.callback(drop_stale_labels, self.file or self.folder)
                rows.append({"file": str(path), **row, "content_hash": instance.content_hash})
                if labels:
                    rows[-1] |= _label(instance, workers)
                    labels.add(rows[-1])
                progress(len(rows), self.count)
        return sorted(rows, key=lambda row: row["scenarios"])


def _is_there(instance: Instance, path: Path) -> bool:
    """No file in a folder is ever replaced: it holds this instance already, or is refused."""
    if path.exists() and read_instance(path).content_hash != instance.content_hash:
        raise InputError(f"{path}: holds another instance of this name; choose another --out")
    return path.exists()


def _require_sets_apart(family: str, draws: list[tuple[Path, int]]) -> None:
    """One seed gives the same scenarios, whatever their number, the budget, the risk or the costs."""
    for folder in dict.fromkeys(folder for folder, _ in draws):
        whole_path = Path(os.path.abspath(folder))
        if whole_path.name not in SETS:
            continue
        wanted = {(family, seed) for place, seed in draws if place == folder}
        [other_set] = set(SETS) - {whole_path.name}
        for path in sorted(whole_path.with_name(other_set).glob("*.json*")):
            try:
                source = _source_of_draws(read_instance(path).name or "")
            except InputError:  # no instance
                continue
            if source in wanted:
                raise InputError(f"{path}: has this seed, and the two sets must share none; choose another --seed")


def _label(instance: Instance, workers: Workers) -> dict[str, Any]:
    from mesbench.library.known import certified  # only labels need the engine

    proved = certified(instance, workers)
    return {key: getattr(proved, key) for key in ("optimum", "lower_bound", "placement")}
