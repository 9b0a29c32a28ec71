"""A MILP as plain arrays, with no modelling layer in between."""
