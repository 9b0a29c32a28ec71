"""The Pyomo models, and access to the solvers that run them."""
