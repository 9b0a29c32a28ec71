"""The planners' wing. Start at `building.py`, which lists the steps of `build`; `charts/` is `curve` and `map`."""
