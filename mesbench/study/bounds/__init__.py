"""The bounds of Section III that need a model of their own: EV and DEV."""
