"""The checks that `--with` adds. Each is named by its extension, and then as a check of the paper's model is."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from random import Random

from mesbench.problem.instance import Instance
from mesbench.reference.oracle import Oracle
from mesbench.verify import features
from mesbench.verify.cases import Worked, budgets, coverage, power_flow, risk, site_costs
from mesbench.verify.suite import tails
from mesbench.verify.suite.extensions import RISK, SITE_COSTS, extended
from mesbench.verify.suite.generators import partition_instance, random_instance
from mesbench.verify.suite.margins import margin_checks
from mesbench.verify.suite.relations import COST_RELATIONS, RELATIONS, RISK_RELATIONS, Relation, transformed
from mesbench.verify.suite.sequences import sequence_checks
from mesbench.verify.trials import Check, Plan, Trial

Needs = frozenset[str]


def extension_checks() -> list[Check]:
    return [
        *_family(
            "site-costs", {SITE_COSTS}, site_costs.CASES, RELATIONS | COST_RELATIONS, site_costs.CHECKS + budgets.CHECKS
        ),
        *_family("risk", {RISK}, risk.CASES, RELATIONS | RISK_RELATIONS, risk.CHECKS + tails.CHECKS),
        *_family("costs-and-risk", {SITE_COSTS, RISK}, risk.COSTED_CASES, {"relabel": RELATIONS["relabel"]}, ()),
    ]


def _family(
    name: str, extensions: set[str], cases: list[Worked], relations: dict[str, Relation], large: Iterable[Check]
) -> list[Check]:
    needs = frozenset(extensions)
    checks = [
        *(case.check("worked") for case in cases),
        Check("random/hypothesis", "Small instances drawn by Hypothesis.", partial(_hypothesis, needs)),
        Check("random/small", "Instances of 3 to 7 buses, against the oracle.", partial(_drawn, _small, 20, needs)),
        Check("random/coverage", "Coverage by 5 to 8 sites, against the oracle.", partial(_drawn, _cover, 20, needs)),
        *(Check(f"metamorphic/{key}", f.__doc__ or "", partial(_related, f, needs)) for key, f in relations.items()),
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


def _telling(draw: Callable[[Random], Instance], needs: Needs, plan: Plan, random: Random) -> Instance:
    """A draw that the extensions do not leave as the paper's model."""
    while True:
        instance = extended(random, draw(random), needs, plan.without)
        if (instance.has_costs or SITE_COSTS not in needs) and (instance.aversion or RISK not in needs):
            return instance


def _drawn(draw: Callable[[Random], Instance], count: int, needs: Needs, plan: Plan, random: Random) -> Iterator[Trial]:
    for _ in range(plan.count(count)):
        yield Trial(_telling(draw, needs, plan, random))


def _hypothesis(needs: Needs, plan: Plan, random: Random) -> Iterator[Trial]:
    from mesbench.verify.strategies import examples, instances  # Hypothesis is slow to import

    strategy = instances(without=plan.without, extensions=needs)
    return map(Trial, examples(strategy, plan.count(20), random.getrandbits(32)))


def _related(relation: Relation, needs: Needs, plan: Plan, random: Random) -> Iterator[Trial]:
    for number in range(plan.count(2)):
        original = _telling(_small if number % 2 else _cover, needs, plan, random)
        changed, factor = transformed(original, relation, random)
        yield Trial(original)
        yield Trial(changed, factor * Oracle(original).optimum)


def _neutral(needs: Needs, plan: Plan, random: Random) -> Iterator[Trial]:
    cases = [case for case in coverage.CASES + power_flow.CASES if case.since == 1 and case.instance.sites]
    cases = [case for case in cases if len(case.instance.sites) < 9 and not features.used(case.instance, plan.without)]
    for case in random.choices(cases, k=plan.count(6)):
        instance = case.instance
        if SITE_COSTS in needs:
            instance = instance.replace(site_costs=[{"bus": site, "cost": 1} for site in instance.sites])
        if RISK in needs:
            alpha, weight = random.choice([(0, 1), (0, 0.5), (0.9, 0), (1, 0)])
            instance = instance.replace(risk={"alpha": alpha, "weight": weight})
        yield Trial(instance, case.optimum)
