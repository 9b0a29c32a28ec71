"""What is tried. `families.py` lists the checks, and `verify/cases/` holds those derived by hand."""

from mesbench.aliases import released_names

__getattr__ = released_names(__name__)
