"""The certificate checker. It calls no solver, and shares no code with `exact`."""
