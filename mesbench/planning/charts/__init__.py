"""What `curve` and `map` compute and draw."""
