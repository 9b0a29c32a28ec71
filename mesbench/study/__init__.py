"""Sections III and IV of the paper, and the figures."""
