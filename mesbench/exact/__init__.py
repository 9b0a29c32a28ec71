"""The `exact` method: islands, their dispatch, then maximum coverage."""
