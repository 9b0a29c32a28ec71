"""The named checks of the verification suite."""

from collections.abc import Iterable, Iterator
from fnmatch import fnmatch
from functools import partial
from random import Random

from mesbench.problem.errors import InputError
from mesbench.problem.instance import Placement
from mesbench.reference.oracle import Oracle
from mesbench.verify import features
from mesbench.verify.cases import (
    bounds,
    congestion,
    coverage,
    embedded,
    energization,
    extremes,
    large,
    lookalikes,
    numerics,
    power_flow,
    real_grids,
    search,
    shortcuts,
)
from mesbench.verify.suite import coincidences, sweeps
from mesbench.verify.suite.extension_families import extension_checks
from mesbench.verify.suite.extensions import in_order, known
from mesbench.verify.suite.formulation_family import MODELS_SINCE, formulation_checks
from mesbench.verify.suite.generators import partition_instance, random_instance
from mesbench.verify.suite.margins import margin_checks
from mesbench.verify.suite.relations import RELATIONS, Relation, transformed
from mesbench.verify.suite.sequences import padded, sequence_checks
from mesbench.verify.trials import THOROUGH_FACTOR, Check, Plan, Trial

__all__ = ["SUITE_VERSION", "THOROUGH_FACTOR", "Check", "Plan", "Trial", "checks", "greedy_placement", "matching"]
SUITE_VERSION = 3
# Those that are hard at a small size come late, since a time-out ends the trying of anything larger.
_LATER_CASES = (extremes, large, lookalikes, congestion, search, embedded, real_grids)


def checks(
    version: int = SUITE_VERSION, only: Iterable[str] = (), extensions: Iterable[str] = (), of_models: bool = False
) -> list[Check]:
    """The checks of a suite version and of the `extensions`. `only` holds families, names or shell patterns.

    With `of_models`, these include the checks of a model itself.
    """
    asked = known(extensions)
    chosen = matching(only, version, asked, of_models)
    if asked and chosen and not any(check.needs for check in chosen):
        raise InputError(f"--only leaves out every check of --with {','.join(in_order(asked))}; --list shows them")
    return chosen or matching(["*"], version, asked, of_models)


def matching(patterns: Iterable[str], version: int, extensions: Iterable[str], of_models: bool = False) -> list[Check]:
    """Raises InputError for a pattern that matches nothing."""
    if not 1 <= version <= SUITE_VERSION:
        raise InputError(f"suite version {version} is unknown; this release has up to {SUITE_VERSION}")
    if (asked := known(extensions)) and version == 1:
        raise InputError("suite 1 has no checks of site costs or risk; --with needs suite 2 or later")
    every = [check for check in _standard_checks() if check.since <= version]
    optional = [check for check in extension_checks() if check.since <= version]
    if of_models and version >= MODELS_SINCE:
        every += [check for check in formulation_checks() if not check.needs]
        optional += [check for check in formulation_checks() if check.needs]
    every += [check for check in optional if check.needs <= asked]
    patterns = patterns.split(",") if isinstance(patterns, str) else patterns
    chosen = {check for pattern in patterns for check in _chosen_by(pattern, every, optional)}
    return [check for check in every if check in chosen]


def _standard_checks() -> list[Check]:
    """Those of every suite version that need no extension, in the order in which they run."""
    return [
        *(case.check("worked") for case in energization.CASES + power_flow.CASES),
        *(case.check("coverage") for case in coverage.CASES),
        Check("coverage/greedy-loses", "Random coverage problems on which greedy is not optimal.", _greedy_loses),
        *(case.check("numerics") for case in numerics.CASES),
        Check("random/hypothesis", "Small instances drawn by Hypothesis, against the oracle.", _hypothesis),
        Check(
            "random/small",
            "Instances of 3 to 7 buses, against the oracle.",
            partial(_uniform, 40, 3, 7, 4, 3),
        ),
        Check(
            "random/many-scenarios",
            "Up to 30 scenarios, against the oracle.",
            partial(_uniform, 3, 4, 6, 30, 2),
        ),
        Check(
            "random/large",
            "Instances of 12 to 30 buses, against the oracle.",
            partial(_uniform, 5, 12, 30, 3, 4),
        ),
        *(Check(f"metamorphic/{name}", f.__doc__ or "", partial(_related, f)) for name, f in RELATIONS.items()),
        Check("metamorphic/disguise", "Worked cases, relabelled, reordered and reversed.", _disguised),
        *(case.check("shortcuts") for case in shortcuts.CASES),
        *(case.check("analysis") for case in bounds.CASES),
        *(case.check("extremes") for case in extremes.CASES),
        *coincidences.CHECKS,
        *sequence_checks(),
        *sweeps.CHECKS,
        padded,
        *margin_checks(),
        *(check for cases in _LATER_CASES for check in cases.CHECKS),
    ]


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


def _hypothesis(plan: Plan, random: Random) -> Iterator[Trial]:
    from mesbench.verify.strategies import examples, instances  # Hypothesis is slow to import

    return map(Trial, examples(instances(without=plan.without), plan.count(50), random.getrandbits(32)))


def _uniform(
    count: int, least: int, most: int, scenarios: int, budget: int, plan: Plan, random: Random
) -> Iterator[Trial]:
    for number in range(plan.count(count)):
        # The last tenth of a thorough run doubles the size.
        buses = 2 * most if plan.thorough and number >= plan.count(count) - count else most
        yield Trial(features.without(random_instance(random, least, buses, scenarios, budget), plan.without))


def _related(relation: Relation, plan: Plan, random: Random) -> Iterator[Trial]:
    for _ in range(plan.count(3)):
        original = features.without(random_instance(random, 3, 6, 3), plan.without)
        changed, factor = transformed(original, relation, random)
        yield Trial(original)
        yield Trial(changed, factor * Oracle(original).optimum)


def _disguised(plan: Plan, random: Random) -> Iterator[Trial]:
    # Only version 1's cases, so that adding one changes no draw of a pinned suite.
    cases = [case for case in energization.CASES + power_flow.CASES if case.since == 1]
    small = [case for case in cases if len(case.instance.scenarios) < 9 and len(case.instance.grid.buses) < 9]
    for case in random.choices(small, k=plan.count(25)):
        instance = case.instance
        for name in ("relabel", "reorder", "reverse-branches"):
            instance, _ = transformed(instance, RELATIONS[name], random)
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
