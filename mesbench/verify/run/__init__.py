"""Trying the suite on a candidate, and explaining a failure."""
