"""Our other Pyomo models, and their export."""

from mesbench.runtime.pyomo_import import import_pyomo

import_pyomo()
