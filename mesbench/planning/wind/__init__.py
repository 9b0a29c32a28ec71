"""A storm as a hazard: its wind field, what fails in that wind, and scenarios drawn from both."""
