"""Is this answer right? `answers.py` gives the verdict."""

from mesbench.aliases import released_names

__getattr__ = released_names(__name__)
