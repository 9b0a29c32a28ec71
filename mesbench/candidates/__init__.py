"""Running someone's code in a process of its own."""

PROTOCOL = 1  # of the conversation with `host`, which may run on another environment's mesbench
