"""Time limits, Ctrl-C, pools, command lines and child processes."""
