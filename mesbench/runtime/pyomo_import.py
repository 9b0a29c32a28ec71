"""Importing Pyomo without the parts of SciPy that it loads in advance, which take half a second."""

import sys
from importlib import import_module
from types import ModuleType

_LOADED_IN_ADVANCE = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def import_pyomo() -> None:
    """Call it before anything else imports Pyomo. SciPy still loads each part when it is first used."""
    import_module("scipy")  # or Pyomo would wait for it, and load the parts then
    absent = [name for name in _LOADED_IN_ADVANCE if name not in sys.modules]
    sys.modules.update({name: ModuleType(name) for name in absent})
    try:
        import_module("pyomo.common.dependencies")
    finally:
        for name in absent:
            del sys.modules[name]
