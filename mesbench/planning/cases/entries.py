"""One record of a case file, with named fields and errors that name its place."""

import math
from collections.abc import Container, Mapping
from typing import Any, NamedTuple

from mesbench.problem.errors import InputError
from mesbench.problem.grid import MAX_BUSES

_SWITCH_WORDS = {"1": True, "1.0": True, "true": True, "closed": True}
_SWITCH_WORDS |= {"0": False, "0.0": False, "false": False, "open": False}


class Entry(NamedTuple):
    """Where a method takes several names, they are spellings of one field. Without a default, it is required."""

    place: str
    fields: Mapping[str, Any]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def given(self, *names: str) -> str | None:
        """The first of these fields that is not blank."""
        return next((name for name in names if self.fields.get(name) not in (None, "")), None)

    def text(self, *names: str, default: str = "") -> str:
        name = self.given(*names)
        return (name and str(self.fields[name]).strip("'\"").strip()) or default

    def number(self, *names: str, default: float | None = None) -> float:
        if (name := self.given(*names)) is None:
            if default is None:
                raise self.error(f"{names[0]} is missing")
            return default
        try:
            # Fortran writes exponents with a D.
            value = float(str(self.fields[name]).lower().replace("d", "e").replace("_", "?"))
        except ValueError:
            value = math.nan
        if math.isnan(value):
            raise self.error(f"{name} should be a number, not {str(self.fields[name])[:30]!r}")
        return value

    def number_if_any(self, name: str, default: float) -> float:
        """For a field that is not applied, so that a fault in it does not matter."""
        try:
            return self.number(name, default=default)
        except InputError:
            return default

    def positive(self, *names: str, default: float | None = None) -> float:
        """For a base or a ratio, where 0 means the default."""
        value = self.number(*names, default=default) or default or 0
        if not 1e-9 < value < 1e12:
            raise self.error(f"{names[0]} should be a positive number, not {value:g}")
        return value

    def integer(self, *names: str, default: int | None = None, among: range | None = None) -> int:
        value = float(self.number(*names, default=default))
        if not value.is_integer() or abs(value) > 2**53:
            raise self.error(f"{names[0]} should be a whole number, not {value:g}")
        if among and int(value) not in among:
            raise self.error(f"{names[0]} should be from {among[0]} to {among[-1]}, not {value:g}")
        return int(value)

    def is_on(self, *names: str, default: bool = True) -> bool:
        word = self.text(*names, default=str(default)).lower()
        if word not in _SWITCH_WORDS:
            raise self.error(f"{self.given(*names)} should say on or off, such as 1 or 0, not {word[:30]!r}")
        return _SWITCH_WORDS[word]

    def bus(self, name: str, known: Container[int]) -> int:
        """A minus sign only marks the metered end."""
        if (bus := abs(self.integer(name))) not in known:
            raise self.error(f"{name} is {bus}, but there is no such bus")
        return bus


def require_few_buses(count: int) -> None:
    if count > MAX_BUSES:
        raise InputError(f"{count:,} buses are more than the limit of {MAX_BUSES:,}")
