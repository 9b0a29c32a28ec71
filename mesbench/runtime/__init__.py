"""Time limits, Ctrl-C and process pools."""
