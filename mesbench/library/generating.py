"""New instances on the grid and the hazard of one in the library."""

import re
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from mesbench.library import catalogue
from mesbench.library.catalogue import Recipe
from mesbench.problem.errors import InputError, located
from mesbench.problem.instance import MAX_SCENARIOS, MAX_SITE_COST, Instance
from mesbench.problem.risk import Risk

_LARGEST = 2**63 - 1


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
        changes["scenarios"] = _whole("scenarios", scenarios, 1, MAX_SCENARIOS)
    if budget is not None:
        changes["budget"] = _whole("budget", budget, 0, _LARGEST)
    if risk is not None:
        with located("risk"):
            given = Risk.from_dict(risk)
        changes["risk"] = given if given.alpha and given.weight else None
    if costs is not None:
        changes["cost_levels"] = _levels(costs)
    recipe = original.replace(**changes)
    draws = original.seed if seed is None else _whole("seed", seed, 0, _LARGEST)
    is_same = recipe == original and draws == original.seed
    return recipe.replace(name=recipe.name if is_same else _name(recipe, original, draws)).build(draws)


def source_of_draws(name: str) -> tuple[str, int] | None:
    """The grid and seed of a library or generated instance. Two that agree in both share their random numbers."""
    if recipe := catalogue.recipes().get(name) or catalogue.open_recipes().get(name):
        return family(recipe), recipe.seed
    found = re.fullmatch(r"(.+)-[be]\d+-s\d+-(?:.+-)?seed(\d+)", name)
    return (found[1], int(found[2])) if found else None


def family(recipe: Recipe) -> str:
    """What the names of its generated instances start with."""
    return recipe.name if recipe.paper_distribution else recipe.name.partition("-")[0]


def _whole(what: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"of at least {least}" if most == _LARGEST else f"from {least} to {most:,}"
        raise InputError(f"{what}: should be a whole number {span}, not {value!r}")
    return int(value)


def _levels(costs: Any) -> tuple[int, ...]:
    if isinstance(costs, str | Mapping) or not hasattr(costs, "__len__") or not len(costs):
        raise InputError(f"costs: should be a list of the costs to draw from, such as [1, 2, 3], not {costs!r}")
    levels = tuple(_whole("costs", cost, 1, MAX_SITE_COST) for cost in costs)
    return levels if max(levels) > 1 else ()


def _name(recipe: Recipe, original: Recipe, seed: int) -> str:
    """As in the library, and with the seed."""
    words = [family(recipe), f"{'b' if recipe.cost_levels else 'e'}{recipe.budget}", f"s{recipe.scenarios}"]
    if recipe.cost_levels and recipe.cost_levels != original.cost_levels:
        words.append(f"c{min(recipe.cost_levels)}to{max(recipe.cost_levels)}")
    if risk := recipe.risk:
        words.append("worst" if risk.alpha == 1 else f"cvar{100 * risk.alpha:.10g}")
        words += [f"w{100 * risk.weight:.10g}"] * (risk.weight < 1)
    return "-".join([*words, f"seed{seed}"])
