"""Drawing scenarios: the paper's outage centres, and a storm's wind."""
