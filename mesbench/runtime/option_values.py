"""Reading an option's value as it is typed, for the command line and for the pytest mark."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from fractions import Fraction


def whole(least: int, most: int = 2**63) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch(r"\s*[-+]?[0-9]{1,30}\s*", text) or not least <= int(text) <= most:
            span = f"of at least {least}" if most == 2**63 else f"from {least} to {most:,}"
            raise ArgumentTypeError(f"should be a whole number {span}, not {text!r}")
        return int(text)

    return parse


def number(least: float = 0, most: float = 1e9, above: bool = False) -> Callable[[str], float]:
    """Also takes a fraction such as 1/3. With `above`, `least` itself is not allowed."""

    def parse(text: str) -> float:
        try:
            value = float(Fraction(text)) if "/" in text else float(text)
        except (ValueError, ZeroDivisionError, OverflowError):
            value = math.nan
        if not least <= value <= most or (above and value == least):
            span = f"above {least:g} and at most {most:g}" if above else f"from {least:g} to {most:g}"
            raise ArgumentTypeError(f"should be a number {span}, not {text!r}")
        return value

    return parse


positive = number(above=True)


def names(text: str) -> list[str]:
    return text.strip("[] ").replace(",", " ").split()


def limits(text: str) -> list[tuple[str, float]]:
    """`buses=500,sites=20`."""
    pairs = [word.partition("=") for word in names(text)]
    if not pairs or not all(value for _, _, value in pairs):
        raise ArgumentTypeError(f"should be as in buses=500,sites=20, not {text!r}")
    return [(name, number(most=1e30)(value)) for name, _, value in pairs]
