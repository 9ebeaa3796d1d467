"""Which parts `default_driver` picks for an objective, as ordered tables of rules."""
