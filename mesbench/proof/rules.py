"""The tolerances of the certificate check, and reading a certificate's untrusted values."""

import math
import re
from fractions import Fraction
from operator import lt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mesbench.problem.network import Network

EPSILON = 2.0**-52
# These two only name the equation that a dispatch plainly breaks. To be accepted, it must meet `allowed_shed`.
POWER_TOLERANCE = 1e-8  # times the grid's largest load
ANGLE_TOLERANCE = 1e-9  # times the angle limit
_SMALL_ISLAND = 100  # buses
_REMAINDER = re.compile(r"-?\d(\.\d{1,999})?(e[-+]?\d{1,3})?", re.ASCII)
LARGEST = 1e40  # keeps every product finite

Vector = NDArray[Any]


class Refuted(Exception):
    """The certificate does not prove its claim."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Refuted(otherwise)


def allowed_shed(load: float, buses: int) -> float:
    """The MW by which an island's exactly feasible dispatch may shed more than the certificate's."""
    share = 1e-8 if buses <= _SMALL_ISLAND else 1e-7
    return min(share * load, 0.01 + 1e-14 * load)


def allowed_gap(cost: float, blackout_cost: float, least_voll: float = math.inf, rounding: float = 0.0) -> float:
    """Between a cost and its lower bound. One huge load or VoLL must not buy room for the other loads."""
    return 1e-7 * cost + min(1e-9 * blackout_cost, 1e-3 * least_voll + 1e-13 * blackout_cost + rounding) + 1e-200


def is_whole(value: Any) -> bool:
    """Many languages write 3 as 3.0."""
    return type(value) is int or (type(value) is float and value.is_integer())


def whole_numbers(value: Any, what: str) -> list[int]:
    if isinstance(value, list | tuple) and set(map(type, value)) <= {int}:  # the quick way
        return list(value)
    require(isinstance(value, list | tuple) and all(map(is_whole, value)), f"{what}: should be a list of whole numbers")
    return list(map(int, value))


def vector(value: Any, size: int, what: str) -> Vector:
    """A list of `size` numbers, or the positions and values of those that are not zero."""
    if isinstance(value, dict):
        at, values = entries(value, size, what)
        dense = np.zeros(size)
        dense[at] = values
        return dense
    try:
        dense = np.asarray(value)
    except ValueError:
        dense = np.asarray(None)
    require(dense.shape == (size,) and dense.dtype.kind in "if", f"{what}: should be {size} numbers")
    dense = dense.astype(float)
    require((np.abs(dense) < LARGEST).all(), f"{what}: holds a number that is not finite")
    return dense


def entries(value: Any, size: int, what: str) -> tuple[Vector, Vector]:
    """A vector's distinct positions and their values. All others are zero."""
    if not isinstance(value, dict):
        dense = vector(value, size, what)
        return dense.nonzero()[0], dense[dense != 0]
    at = whole_numbers(value.get("at"), what)
    require(all(map(lt, [-1, *at], [*at, size])), f"{what}: bad positions")
    return np.array(at, dtype=int), vector(value.get("values"), len(at), what)


def fractions(values: Vector) -> Vector:
    return np.array([Fraction(value) for value in values.tolist()], dtype=object)


def exact_vector(record: dict[str, Any], key: str, size: int) -> Vector:
    """One of an island's vectors in fractions, with its `remainders` added if it has any."""
    values = fractions(vector(record.get(key), size, key))
    if "remainders" not in record:
        return values
    texts = record["remainders"].get(key) if isinstance(record["remainders"], dict) else None
    are_numbers = isinstance(texts, list) and all(
        isinstance(text, str) and _REMAINDER.fullmatch(text) for text in texts
    )
    require(are_numbers and len(texts or ()) == size, f"remainders.{key}: should be {size} numbers as text")
    return values + fractions(np.array(texts, dtype=object))


def rounded(values: Vector) -> Vector:
    """Floats or fractions as floats; infinite where they are too large."""
    if values.dtype != object:
        return values
    return np.where(abs(values) < 10**300, values, np.where(values < 0, -math.inf, math.inf)).astype(float)


def totals(places: Vector, values: Vector, size: int) -> Vector:
    """The sum of the values at each place, in floats or in fractions."""
    if values.dtype != object:
        return np.bincount(places, values, size)
    sums = np.zeros(size, dtype=object)
    np.add.at(sums, places, values)
    return sums


def leaving(island: Network, by_branch: Vector) -> Vector:
    size = len(island.load)
    return totals(island.origin, by_branch, size) - totals(island.destination, by_branch, size)
