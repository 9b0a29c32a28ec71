"""A planner's curves and maps."""
