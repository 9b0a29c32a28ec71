"""Rounding the study's results for comparison."""


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items() if key != "printed"}
    if isinstance(value, list):
        return list(map(rounded, value))
    # Nudged, since sums of one-decimal loads often land exactly on a rounding boundary.
    return round(value + 1e-8, 4) if isinstance(value, float) else value
