"""One lit island's least cost. `dispatcher.py` chooses how to solve it."""

from mesbench.aliases import released_names

__getattr__ = released_names(__name__)
