"""A choice of the library's instances, with their certified optima."""

from collections.abc import Iterator, Sequence
from random import Random

from mesbench.library import catalogue
from mesbench.verify import features
from mesbench.verify.trials import Plan, Solved, Trial, series


def _recorded(plan: Plan, usual: Sequence[str], thorough: Sequence[str]) -> Iterator[Trial]:
    names = [*usual, *thorough] if plan.thorough else usual
    for name in names[:1] if plan.quick else names:
        instance = catalogue.load_recipe(catalogue.recipes()[name])
        solution = catalogue.solutions()[name]
        reduced = features.without(instance, plan.without)
        yield Solved.of(instance, solution.optimum, solution.placement) if reduced == instance else Trial(reduced)


@series("library", "buses")
def few_units(plan: Plan, random: Random) -> Iterator[Trial]:
    """Library instances whose placements can all be listed."""
    usual = ("rts24-e3-s50", "as30-e2-s40", "nordic60-e5-s30", "ieee118-e4-s20")
    return _recorded(plan, usual, ("paper-a", "rts24-e2-s500", "pegase89-e2-s20", "ieee118-e3-s100", "activ200-e3-s20"))


@series("library", "placements")
def many_units(plan: Plan, random: Random) -> Iterator[Trial]:
    """Library instances of up to 793 buses with 1e9 placements or more."""
    return _recorded(plan, ("goc793-e12-s30",), ("activ200-e12-s60", "pserc240-e8-s20", "goc500-e8-s20"))


CHECKS = [few_units, many_units]
