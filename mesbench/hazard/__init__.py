"""Drawing scenarios: the paper's outage centres, distances from them, and random numbers."""
