"""Which parts `default_driver` picks for an objective."""
