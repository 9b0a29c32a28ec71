"""The tuned engine: `dispatch/` prices an island, `coverage/` chooses the sites, and `driver.py` joins them."""
