"""The instance library, timed campaigns and their reports."""
