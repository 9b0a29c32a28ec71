"""Running someone's code in a process of its own."""
