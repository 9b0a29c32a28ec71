"""The problem as frozen data: grid, scenarios, hazard, instance and answer. No solver."""
