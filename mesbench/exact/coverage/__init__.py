"""Choosing the sites. `first_stage.py` states the problem, and `choosing.py` solves it."""

from mesbench.aliases import released_names

__getattr__ = released_names(__name__)
