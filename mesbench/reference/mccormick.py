"""The McCormick envelope of a product of factors in [0, 1] (Section II-B)."""

from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any


def product(target: Any, factors: Sequence[Any]) -> Iterator[Any]:
    """Linear rows for target = Π factors; exact when every factor is 0 or 1.

    The target is a variable in [0, 1], or one minus such a variable. A factor is the same, or a number.
    """
    numbers = [factor for factor in factors if isinstance(factor, Real)]
    if 0 in numbers:
        yield target == 0
        return
    factors = [factor for factor in factors if not (isinstance(factor, Real) and factor == 1)]
    if len(factors) <= 1:
        yield target == (factors[0] if factors else 1)
        return
    for factor in factors:
        yield target <= factor
    yield target >= sum(factors) - (len(factors) - 1)
