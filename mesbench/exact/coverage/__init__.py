"""Choosing the sites. `first_stage.py` states the problem, and `choosing.py` solves it."""
