"""Parts of the model that a partial implementation may leave out."""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from mesbench.problem.errors import require_choice
from mesbench.problem.instance import Instance
from mesbench.verify.edits import Data, drop_stray_costs, keep_only, site_costs

Function = TypeVar("Function", bound=Callable[..., Any])


def _set(records: Iterable[Data], key: str, value: Callable[[Any], Any]) -> None:
    for record in records:
        record[key] = value(record[key])


def _no_parallels(data: Data) -> None:
    first = {frozenset((item["from"], item["to"])): item["id"] for item in reversed(data["grid"]["branches"])}
    keep_only(data, "branches", set(first.values()))


def _no_sharing(data: Data) -> None:
    first = {item["bus"]: item["id"] for item in reversed(data["grid"]["generators"])}
    keep_only(data, "generators", set(first.values()))


def _no_sites(data: Data) -> None:
    data.pop("sites", None)
    drop_stray_costs(data)


def _one_unit(data: Data) -> None:
    """With costs, the budget falls just short of the two cheapest sites."""
    costs = sorted(site_costs(data).values()) if data.get("site_costs") else []
    data["budget"] = min(data["budget"], sum([*costs, 1, 1][:2]) - 1)


# Each entry edits an instance's data so that it no longer uses the feature.
FEATURES: dict[str, Callable[[Data], object]] = {
    "bus-outages": lambda data: _set(data["scenarios"], "buses", lambda _: []),
    "generator-outages": lambda data: _set(data["scenarios"], "generators", lambda _: []),
    "unequal-probabilities": lambda data: _set(data["scenarios"], "probability", lambda _: 1 / len(data["scenarios"])),
    "voll": lambda data: _set(data["grid"]["buses"], "voll", lambda _: 1.0),
    "sites": _no_sites,
    "multiple-units": _one_unit,
    "ratings": lambda data: _set(data["grid"]["branches"], "capacity", lambda _: None),
    "angle-limit": lambda data: data["grid"].update(angle_limit=math.pi / 2),
    "base-mva": lambda data: data["grid"].update(base_mva=100.0),
    "parallel-branches": _no_parallels,
    "shared-buses": _no_sharing,
    "zero-reactance": lambda data: _set(data["grid"]["branches"], "reactance", lambda x: x or 0.1),
    "negative-reactance": lambda data: _set(data["grid"]["branches"], "reactance", abs),
}


def without(instance: Instance, features: Iterable[str]) -> Instance:
    # What a budget buys depends on the sites, so it comes last.
    if not (features := sorted(features, key=lambda name: (name == "multiple-units", name))):
        return instance
    data = instance.to_dict()
    for feature in features:
        FEATURES[feature](data)
    return Instance.from_dict(data)


def used(instance: Instance, features: Iterable[str]) -> list[str]:
    """Those of `features` that the instance uses."""
    return [feature for feature in sorted(features) if without(instance, [feature]) != instance]


def known(features: Iterable[str]) -> frozenset[str]:
    names = frozenset([features] if isinstance(features, str) else features)
    for name in names:
        require_choice("feature", name, FEATURES)
    return names


def leaves_out(*features: str) -> Callable[[Function], Function]:
    """Declare what a candidate function does not model. Checks that need it are skipped and counted.

    Args:
        features: Names from `mesbench verify --list`, such as `bus-outages`.
    """

    def mark(function: Function) -> Function:
        function.leaves_out = known(features)  # type: ignore[attr-defined]
        return function

    return mark
