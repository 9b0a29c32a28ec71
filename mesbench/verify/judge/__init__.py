"""Is this answer right? `answers.py` gives the verdict."""
