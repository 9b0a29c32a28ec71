"""Our other Pyomo models, and their export."""
