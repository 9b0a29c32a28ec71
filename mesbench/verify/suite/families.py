"""The named checks of the verification suite, and choosing among them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatch
from functools import partial
from importlib import import_module
from random import Random

from mesbench.problem.errors import InputError
from mesbench.problem.instance import Instance, Placement
from mesbench.reference.oracle import Oracle
from mesbench.verify import features
from mesbench.verify.cases import (
    Worked,
    bounds,
    coverage,
    extremes,
    lookalikes,
    numerics,
    risk,
    shortcuts,
    site_costs,
    worked,
)
from mesbench.verify.suite.extensions import RISK, SITE_COSTS, effective_draw, in_order, known
from mesbench.verify.suite.formulation_family import MODELS_SINCE, formulation_checks
from mesbench.verify.suite.generators import partition_instance, random_instance
from mesbench.verify.suite.margins import margin_checks
from mesbench.verify.suite.relations import COST_RELATIONS, RELATIONS, RISK_RELATIONS, Relation, transformed
from mesbench.verify.suite.sequences import sequence_checks
from mesbench.verify.trials import SUITE_VERSION, Check, Plan, Trial, description_of

# Modules of `verify/cases/` that list their `CHECKS`. Those that are hard at a small size come late, since a time-out
# ends the trying of anything larger.
_CASE_MODULES = (
    "extremes",
    "large",
    "lookalikes",
    "congestion",
    "search",
    "embedded",
    "real_grids",
)
_FOR_VARIANTS = ("random", "sequences", "coverage/greedy-loses")
_Needs = frozenset[str]
_Draw = Callable[[Random], Instance]
_NO_EXTENSION = _Needs()


def _standard_checks() -> list[Check]:
    """Those of every suite version that need no extension, in the order in which they run."""
    return [
        *(case.check("worked") for case in worked.CASES),
        *(case.check("coverage") for case in coverage.CASES),
        Check("coverage/greedy-loses", "Random coverage problems on which greedy is not optimal.", _greedy_loses),
        *(case.check("numerics") for case in numerics.CASES),
        Check(
            "random/hypothesis",
            "Small instances drawn by Hypothesis, against the oracle.",
            partial(_hypothesis, 50, _NO_EXTENSION),
        ),
        Check("random/small", "Instances of 3 to 7 buses, against the oracle.", partial(_uniform, 40, 3, 7, 4, 3)),
        Check("random/many-scenarios", "Up to 30 scenarios, against the oracle.", partial(_uniform, 3, 4, 6, 30, 2)),
        Check("random/large", "Instances of 12 to 30 buses, against the oracle.", partial(_uniform, 5, 12, 30, 3, 4)),
        *_metamorphic(RELATIONS, 3, [lambda random: random_instance(random, 3, 6, 3)], _NO_EXTENSION),
        Check("metamorphic/disguise", "Worked cases, relabelled, reordered and reversed.", _disguised),
        *(case.check("shortcuts") for case in shortcuts.CASES),
        *(case.check("analysis") for case in bounds.CASES),
        *(case.check("extremes") for case in extremes.CASES),
        *lookalikes.COINCIDENCES,
        *sequence_checks(),
        *margin_checks(),
        *(check for name in _CASE_MODULES for check in import_module(f"mesbench.verify.cases.{name}").CHECKS),
    ]


def _extension_checks() -> list[Check]:
    """Those that `--with` adds. Each is named by its extension, and then as a check of the paper's model is."""
    return [
        *_family("site-costs", {SITE_COSTS}, site_costs.CASES, RELATIONS | COST_RELATIONS, site_costs.CHECKS),
        *_family("risk", {RISK}, risk.CASES, RELATIONS | RISK_RELATIONS, risk.CHECKS),
        *_family("costs-and-risk", {SITE_COSTS, RISK}, risk.COSTED_CASES, {"relabel": RELATIONS["relabel"]}, ()),
    ]


def _family(
    name: str, extensions: set[str], cases: list[Worked], relations: dict[str, Relation], large: Iterable[Check]
) -> list[Check]:
    needs = frozenset(extensions)
    checks = [
        *(case.check("worked") for case in cases),
        Check("random/hypothesis", "Small instances drawn by Hypothesis.", partial(_hypothesis, 20, needs)),
        Check("random/small", "Instances of 3 to 7 buses, against the oracle.", partial(_drawn, _small, 20, needs)),
        Check("random/coverage", "Coverage by 5 to 8 sites, against the oracle.", partial(_drawn, _cover, 20, needs)),
        *_metamorphic(relations, 2, [_cover, _small], needs),
        Check(
            "metamorphic/paper",
            "Costs of 1, a weight of 0 or an alpha of 0 leave the paper's worked cases as they are.",
            partial(_neutral, needs),
        ),
        *sequence_checks(needs),
        *margin_checks(needs),
        *large,
        Check(
            "search/beyond-enumeration",
            "Random coverage problems with 40 sites. Certified.",
            partial(_drawn, _wide, 1, needs),
            dimension="placements",
        ),
    ]
    return [replace(check, name=f"{name}/{check.name}", since=max(2, check.since), needs=needs) for check in checks]


def _small(random: Random) -> Instance:
    return random_instance(random, 3, 7, 6)


def _cover(random: Random) -> Instance:
    return partition_instance(random, random.randint(5, 8), random.randint(3, 6), random.randint(1, 3))


def _wide(random: Random) -> Instance:
    return partition_instance(random, 40, 6, 8)


def _drawn(draw: _Draw, count: int, needs: _Needs, plan: Plan, random: Random) -> Iterator[Trial]:
    for _ in range(plan.count(count)):
        yield Trial(effective_draw(random, draw, needs, plan.without))


def _hypothesis(count: int, needs: _Needs, plan: Plan, random: Random) -> Iterator[Trial]:
    from mesbench.verify.strategies import examples, instances  # Hypothesis is slow to import

    strategy = instances(without=plan.without, extensions=needs)
    return map(Trial, examples(strategy, plan.count(count), random.getrandbits(32)))


def _uniform(
    count: int, least: int, most: int, scenarios: int, budget: int, plan: Plan, random: Random
) -> Iterator[Trial]:
    for number in range(plan.count(count)):
        # The last tenth of a thorough run doubles the size.
        buses = 2 * most if plan.thorough and number >= plan.count(count) - count else most
        yield Trial(features.without(random_instance(random, least, buses, scenarios, budget), plan.without))


def _metamorphic(relations: dict[str, Relation], count: int, draws: list[_Draw], needs: _Needs) -> list[Check]:
    """The `draws` take turns."""

    def related(relation: Relation, plan: Plan, random: Random) -> Iterator[Trial]:
        for number in range(plan.count(count)):
            original = effective_draw(random, draws[number % len(draws)], needs, plan.without)
            changed, factor = transformed(original, relation, random)
            yield Trial(original)
            yield Trial(changed, factor * Oracle(original).optimum)

    return [Check(f"metamorphic/{name}", description_of(f), partial(related, f)) for name, f in relations.items()]


def _disguised(plan: Plan, random: Random) -> Iterator[Trial]:
    # Only version 1's cases, so that adding one changes no draw of a pinned suite.
    cases = [case for case in worked.CASES if case.since == 1]
    small = [case for case in cases if len(case.instance.scenarios) < 9 and len(case.instance.grid.buses) < 9]
    for case in random.choices(small, k=plan.count(25)):
        instance = case.instance
        for name in ("relabel", "reorder", "reverse-branches"):
            instance, _ = transformed(instance, RELATIONS[name], random)
        yield Trial(instance, case.optimum)


def _neutral(needs: _Needs, plan: Plan, random: Random) -> Iterator[Trial]:
    cases = [case for case in coverage.CASES + worked.POWER_FLOW if case.since == 1 and case.instance.sites]
    cases = [case for case in cases if len(case.instance.sites) < 9 and not features.used(case.instance, plan.without)]
    for case in random.choices(cases, k=plan.count(6)):
        instance = case.instance
        if SITE_COSTS in needs:
            instance = instance.replace(site_costs=[{"bus": site, "cost": 1} for site in instance.sites])
        if RISK in needs:
            alpha, weight = random.choice([(0, 1), (0, 0.5), (0.9, 0), (1, 0)])
            instance = instance.replace(risk={"alpha": alpha, "weight": weight})
        yield Trial(instance, case.optimum)


def greedy_placement(oracle: Oracle) -> Placement:
    """Add the unit that helps most, until the budget is spent."""
    instance = oracle.instance
    chosen: Placement = ()
    for _ in range(min(instance.budget, len(instance.sites))):
        chosen = min(((*chosen, site) for site in instance.sites if site not in chosen), key=oracle.cost)
    return chosen


def _greedy_loses(plan: Plan, random: Random) -> Iterator[Trial]:
    for _ in range(plan.count(4)):
        for _ in range(40):
            sites = random.randint(5, 9)
            budget = random.randint(2, 4)
            oracle = Oracle(partition_instance(random, sites, random.randint(3, 5), budget))
            if oracle.cost(greedy_placement(oracle)) > oracle.optimum + 1e-6:
                yield Trial(oracle.instance)
                break


# In the order in which they run, those of the paper's model first.
EVERY_CHECK = sorted(
    [*_standard_checks(), *_extension_checks(), *formulation_checks()], key=lambda check: bool(check.needs)
)


def checks(
    version: int = SUITE_VERSION,
    only: Sequence[str] = (),
    extensions: Iterable[str] = (),
    of_models: bool = False,
    of_variant: bool = False,
) -> list[Check]:
    """The checks of a suite version and of the `extensions`. `only` holds families, names or shell patterns.

    With `of_models`, these include the checks of a model itself. With `of_variant`, none assumes our costs.
    """
    asked = known(extensions)
    only = only.split(",") if isinstance(only, str) else only
    chosen = matching(only, version, asked, of_models or of_variant)
    if of_variant:
        _require_for_variants(only, version, asked)
        chosen = list(filter(_suits_variants, chosen or matching(["*"], version, asked)))
    if asked and chosen and not any(check.needs for check in chosen):
        raise InputError(f"--only leaves out every check of --with {','.join(in_order(asked))}; --list shows them")
    return chosen or matching(["*"], version, asked, of_models)


def _suits_variants(check: Check) -> bool:
    """The others are worked out, tuned or sized for the paper's problem."""
    return not check.dimension and any(_matching(pattern, [check]) for pattern in _FOR_VARIANTS)


def _require_for_variants(patterns: Iterable[str], version: int, extensions: _Needs) -> None:
    for pattern in patterns:
        if not any(map(_suits_variants, matching([pattern], version, extensions, of_models=True))):
            kept = ", ".join(_FOR_VARIANTS)
            raise InputError(f"the checks that match {pattern!r} assume the paper's problem; --cost keeps {kept}")


def matching(patterns: Iterable[str], version: int, extensions: Iterable[str], of_models: bool = False) -> list[Check]:
    """Raises InputError for a pattern that matches nothing."""
    if not 1 <= version <= SUITE_VERSION:
        raise InputError(f"suite version {version} is unknown; this release has up to {SUITE_VERSION}")
    if (asked := known(extensions)) and version == 1:
        raise InputError("suite 1 has no checks of site costs or risk; --with needs suite 2 or later")
    pinned = [check for check in EVERY_CHECK if check.since <= version and (of_models or not check.is_of_model)]
    every = [check for check in pinned if check.needs <= asked]
    optional = [check for check in pinned if check.needs]
    chosen = {check for pattern in patterns for check in _chosen_by(pattern, every, optional)}
    return [check for check in every if check in chosen]


def _chosen_by(pattern: str, available: list[Check], optional: list[Check]) -> list[Check]:
    """The available checks that match. If none does, the error says whether an optional one would."""
    if matched := _matching(pattern, available):
        return matched
    if off := _matching(pattern, optional):
        needs = ",".join(in_order(off[0].needs))
        raise InputError(f"the checks that match {pattern!r} are off by default; add --with {needs}")
    if pattern.startswith("formulation") and not any(check.is_of_model for check in available):
        raise InputError(f"the family formulation needs suite {MODELS_SINCE}, and a model, as in module:function/highs")
    families = ", ".join(dict.fromkeys(check.family for check in available))
    raise InputError(f"no check matches {pattern!r}; the families are {families}")


def _matching(pattern: str, among: list[Check]) -> list[Check]:
    """An extension's check also answers to its name without the extension, as `risk/worked/tail` does to `worked`."""

    def fits(name: str) -> bool:
        return name.startswith(f"{pattern}/") or fnmatch(name, pattern)

    return [check for check in among if fits(check.name) or (check.needs and fits(check.name.partition("/")[2]))]
