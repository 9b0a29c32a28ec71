"""Marking the functions that Numba compiles. Numba is imported only when the first of them is called.

Kernels are plain loops over arrays and named tuples of arrays. They check no index, unless NUMBA_BOUNDSCHECK=1.
Only this file uses private names of Numba, whose version has an upper bound for that reason.
"""

import threading
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from typing import Any, TypeVar, cast

from mesbench.exact.compiled.cache import Locator, being_kept, group_of, is_intact
from mesbench.runtime.collector import collector_paused
from mesbench.runtime.stopping import before_ctrl_c

_Function = TypeVar("_Function", bound=Callable[..., Any])

_configuring = threading.Lock()


class _Kernel:
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self._function = function
        self._options = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True} | options
        self._is_loaded = False

    @cached_property
    def compiled(self) -> Any:
        numba = _numba()
        group = group_of(self._function)
        if not (group in being_kept or is_intact(group)):
            return numba.njit(**self._options)(self._function)
        with _configuring:  # the setting is the whole process's, and is read only here
            theirs = numba.config.CACHE_LOCATOR_CLASSES
            numba.config.CACHE_LOCATOR_CLASSES = f"{Locator.__module__}.Locator"
            try:
                compiled = numba.njit(cache=True, **self._options)(self._function)
            finally:
                numba.config.CACHE_LOCATOR_CLASSES = theirs
        if compiled is not self._function:  # as it is with Numba switched off
            _adjust_cache(compiled, may_write=group in being_kept)
        return compiled

    def __call__(self, *arguments: Any) -> Any:
        if not self._is_loaded:
            with collector_paused():
                if self.compiled is not self._function:
                    self.compiled.compile(tuple(map(_numba().typeof, arguments)))
            self._is_loaded = True
        # Numba runs a little Python to hand back an array, and crashes if Ctrl-C lands in that.
        return before_ctrl_c(self.compiled, arguments)


class _Helper(_Kernel):
    @cached_property
    def compiled(self) -> Any:
        return _numba().njit(no_cpython_wrapper=True, **self._options)(self._function)

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)


@cache
def _numba() -> Any:
    """The module, once it knows how one kernel finds another."""
    import numba.extending

    numba.extending.typeof_impl.register(_Kernel, lambda marked, _: numba.typeof(marked.compiled))
    return numba


def _adjust_cache(compiled: Any, may_write: bool) -> None:
    """Numba has no public way to do either of these."""
    from numba.core.runtime import rtsys

    stored = compiled._cache

    def load(signature: Any, context: Any) -> Any:
        """Numba's own way first imports all that it can compile, which is slow, and not needed here."""
        rtsys.initialize(context)
        return stored._load_overload(signature, context)

    stored.load_overload = load
    if not may_write:  # a file written here would break the seal
        stored.save_overload = lambda *_: None


def kernel(function: _Function) -> _Function:
    """Runs as machine code when Python calls it. `warm_up.py` must reach each one."""
    return cast(_Function, _Kernel(function, nogil=True))


def helper(function: _Function) -> _Function:
    """Is compiled into the kernels that call it, and is plain Python to any other caller."""
    return cast(_Function, _Helper(function))


def in_place(function: _Function) -> _Function:
    """A helper that cannot allocate, and so need not count references to its arrays.

    Its sums may be reordered, which lets it use vector instructions. Infinities and NaN keep their meaning.
    """
    return cast(_Function, _Helper(function, _nrt=False, fastmath={"reassoc", "contract"}))


def inlined(function: _Function) -> _Function:
    """The same, for an innermost loop."""
    return cast(_Function, _Helper(function, forceinline=True, _nrt=False, fastmath={"reassoc", "contract"}))


def finite(function: _Function) -> _Function:
    """The same, for a loop that takes a maximum. Vector instructions can do that only if no number is NaN."""
    return cast(_Function, _Helper(function, forceinline=True, _nrt=False, fastmath=True))
