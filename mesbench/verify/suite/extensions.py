"""What instance format 2 adds to the paper's model. The suite tries each only when asked."""

from collections.abc import Callable, Collection, Iterable
from random import Random

from mesbench.problem.errors import InputError, require_choice
from mesbench.problem.instance import Instance
from mesbench.verify import features
from mesbench.verify.suite.generators import with_risk, with_site_costs

SITE_COSTS = "site-costs"
RISK = "risk"


def _with_binding_costs(random: Random, instance: Instance) -> Instance:
    """The budget buys about half the sites at most, since costs seldom matter otherwise."""
    costed = with_site_costs(random, instance)
    return costed.replace(budget=min(costed.budget, random.randint(1, 1 + sum(costed.costs.values()) // 2)))


EXTENSIONS = {SITE_COSTS: _with_binding_costs, RISK: with_risk}


def known(extensions: Iterable[str]) -> frozenset[str]:
    names = frozenset(extensions.replace(",", " ").split() if isinstance(extensions, str) else extensions)
    for name in sorted(names):
        if name in features.FEATURES:
            raise InputError(f"{name} is no extension: it is tried unless --without names it")
        require_choice("extension", name, EXTENSIONS)
    return names


def in_order(extensions: Iterable[str]) -> list[str]:
    return sorted(extensions, key=list(EXTENSIONS).index)


def used(instance: Instance) -> list[str]:
    """Those whose keys the instance has."""
    return [name for name, value in ((SITE_COSTS, instance.site_costs), (RISK, instance.risk)) if value]


def extended(random: Random, instance: Instance, extensions: Iterable[str], without: Iterable[str] = ()) -> Instance:
    """The instance with random values for the `extensions`, and with no feature named in `without`."""
    instance = features.without(instance, without)
    for name in in_order(extensions):
        instance = features.without(EXTENSIONS[name](random, instance), without)
    return instance


def has_effective(instance: Instance, extensions: Collection[str]) -> bool:
    """Whether each of the `extensions` has values that make it differ from the paper's model."""
    return (instance.has_costs or SITE_COSTS not in extensions) and bool(instance.aversion or RISK not in extensions)


def effective_draw(
    random: Random, draw: Callable[[Random], Instance], extensions: Collection[str], without: Iterable[str]
) -> Instance:
    """The first extended draw in which each of the `extensions` is effective."""
    while True:
        instance = extended(random, draw(random), extensions, without)
        if has_effective(instance, extensions):
            return instance
