"""Running hot loops as machine code: `kernels.py` marks them, and `cache.py` has them compiled once."""
