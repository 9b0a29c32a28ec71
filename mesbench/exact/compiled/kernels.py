"""Marking the functions that Numba compiles. Numba is imported only when the first of them is called.

Kernels are plain loops over arrays and named tuples of arrays. They check no index, unless NUMBA_BOUNDSCHECK=1.
"""

import threading
from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from typing import Any, TypeVar, cast

from mesbench.exact.compiled.cache import Locator, being_kept, group_of, is_intact
from mesbench.runtime.collector import collector_paused
from mesbench.runtime.stopping import before_ctrl_c

_Function = TypeVar("_Function", bound=Callable[..., Any])

_configuring = threading.Lock()


class _Kernel:
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.function = function
        self._options = options
        self._is_loaded = False

    @cached_property
    def compiled(self) -> Any:
        import numba

        config: Any = numba.config
        options = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True} | self._options
        group = group_of(self.function)
        options["cache"] = options.get("cache", False) and (group in being_kept or is_intact(group))
        with _configuring:  # the setting is the whole process's, and is read only here
            theirs = config.CACHE_LOCATOR_CLASSES
            config.CACHE_LOCATOR_CLASSES = f"{Locator.__module__}.Locator"
            try:
                compiled = numba.njit(**options)(self.function)
            finally:
                config.CACHE_LOCATOR_CLASSES = theirs
        if hasattr(cache := getattr(compiled, "_cache", None), "_load_overload"):
            cache.load_overload = partial(_load, cache)  # type: ignore[union-attr]
            if group not in being_kept:  # a file written here would break the seal
                cache.save_overload = lambda *_: None  # type: ignore[union-attr]
        return compiled

    @property
    def _numba_type_(self) -> Any:
        """How one kernel finds another."""
        return self.compiled._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        if not self._is_loaded:
            with collector_paused():
                if self.compiled is not self.function:  # as it is with Numba switched off
                    self.compiled.compile(tuple(map(self.compiled.typeof_pyval, arguments)))
            self._is_loaded = True
        # Numba runs a little Python to hand back an array, and crashes if Ctrl-C lands in that.
        return before_ctrl_c(self.compiled, arguments)


def _load(cache: Any, signature: Any, context: Any) -> Any:
    """Numba's own way first imports all that it can compile, which is slow, and not needed here."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    return cache._load_overload(signature, context)


class _Helper(_Kernel):
    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


def kernel(function: _Function) -> _Function:
    """Runs as machine code when Python calls it. Those that the engine calls, `warm_up.py` must reach."""
    return cast(_Function, _Kernel(getattr(function, "function", function), cache=True, nogil=True))


def helper(function: _Function) -> _Function:
    """Is compiled into the kernels that call it, and is plain Python to any other caller."""
    return cast(_Function, _Helper(function, no_cpython_wrapper=True))


def inlined(function: _Function) -> _Function:
    """A helper for an innermost loop. It cannot allocate, and so need not count references to its arrays.

    Its sums may be reordered, which lets it use vector instructions. Infinities and NaN keep their meaning.
    """
    options = {"forceinline": True, "_nrt": False, "fastmath": {"reassoc", "contract"}}
    return cast(_Function, _Helper(function, no_cpython_wrapper=True, **options))
