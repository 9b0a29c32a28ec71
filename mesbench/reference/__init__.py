"""The reference: the problem and its solution, written to be read. docs/reference.md walks through it.

plain.py    the whole method: islands, one LP for each, one coverage MILP. Start here.
paper.py    the paper's MILP, (1)-(22), a function for each equation; with common.py, mccormick.py and cvar.py
oracle.py   every placement in turn, sharing no code with the others

Nothing here uses the tuned engine, `mesbench.exact`.
"""
