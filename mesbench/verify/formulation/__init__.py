"""Checking a model itself: what each placement costs in it, and which of its constraints are at fault."""
