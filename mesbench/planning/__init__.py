"""The planners' wing: case files, tables, tracks and outages for `build`, and curves and maps."""
