"""Arrays for a process with another NumPy. NumPy 1 cannot unpickle the arrays of NumPy 2."""

from typing import Any

import numpy as np


class _AsList:
    def __init__(self, array: np.ndarray) -> None:
        self._array = array

    def __reduce__(self) -> tuple[Any, ...]:
        return np.array, (self._array.tolist(), self._array.dtype.str)


def portable(value: Any) -> Any:
    """Only to be pickled. It is unpickled as `value`."""
    if isinstance(value, np.generic):
        return value.item()
    return _AsList(value) if isinstance(value, np.ndarray) else value
