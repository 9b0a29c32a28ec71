"""One lit island's least cost. `dispatcher.py` chooses how to solve it."""
