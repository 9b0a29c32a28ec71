"""The bounds of Section III that need a model of their own: EV and DEV."""

from mesbench.runtime.pyomo_import import import_pyomo

import_pyomo()
