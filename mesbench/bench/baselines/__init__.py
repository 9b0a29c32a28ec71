"""Well-known methods on existing engines, as ready candidates."""
