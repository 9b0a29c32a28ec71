"""Hypothesis strategies for your own property tests."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from random import Random
from unittest.mock import patch

import hypothesis
from hypothesis import strategies as st
from hypothesis.internal.conjecture import providers

from mesbench.problem.instance import Instance, Placement
from mesbench.verify import features
from mesbench.verify.suite.extensions import extended, known
from mesbench.verify.suite.generators import random_instance

_DRAWING = threading.Lock()


def instances(
    min_buses: int = 2,
    max_buses: int = 6,
    max_scenarios: int = 4,
    max_budget: int = 3,
    without: Iterable[str] = (),
    extensions: Iterable[str] = (),
) -> st.SearchStrategy[Instance]:
    """Small instances with every feature of the model but those named in `without`.

    Args:
        min_buses: The fewest buses.
        max_buses: The most buses.
        max_scenarios: The most scenarios; risk may add one of probability 0.
        max_budget: The most units. With costs, the budget may be up to 9 times this.
        without: Features to leave out, by their names in `mesbench verify --list`.
        extensions: `site-costs`, `risk` or both.
    """
    left_out = features.known(without)
    added = known(extensions)
    # Hypothesis's own draws shrink well but are mostly plain; seeded ones make limits bind far more often.
    sources = st.sampled_from([False, True, True, True]).flatmap(lambda seeded: st.randoms(use_true_random=seeded))

    def drawn(random: Random) -> Instance:
        plain = random_instance(random, min_buses, max_buses, max_scenarios, max_budget)
        instance = extended(random, plain, added, left_out)
        hypothesis.note(instance.to_dict())  # an instance prints as one line, which would not reproduce a failure
        return instance

    return sources.map(drawn)


def placements(instance: Instance) -> st.SearchStrategy[Placement]:
    """The placements that an instance allows.

    Args:
        instance: Its sites, their costs and its budget decide.
    """
    if not instance.sites:
        return st.just(())

    def affordable(wanted: list[int]) -> Placement:
        chosen = []
        left = instance.budget
        for site in wanted:
            if instance.costs[site] <= left:
                chosen.append(site)
                left -= instance.costs[site]
        return tuple(sorted(chosen))

    most = min(instance.budget, len(instance.sites))
    return st.lists(st.sampled_from(instance.sites), max_size=most, unique=True).map(affordable)


def examples(strategy: st.SearchStrategy[Instance], count: int, seed: int) -> list[Instance]:
    """The distinct instances among `count` seeded draws."""
    drawn: dict[str, Instance] = {}

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=count,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(strategy)
    def collect(instance: Instance) -> None:
        drawn[instance.content_hash] = instance

    with _without_local_constants():
        collect()
    return list(drawn.values())


@contextmanager
def _without_local_constants() -> Iterator[None]:
    """Hypothesis also draws the constants of whichever local modules are imported, and has no setting against it."""
    with _DRAWING, patch.multiple(providers, create=True, _get_local_constants=_NoConstants, CONSTANTS_CACHE={}):
        yield


class _NoConstants:
    def set_for_type(self, choice_type: str) -> tuple[()]:
        return ()
