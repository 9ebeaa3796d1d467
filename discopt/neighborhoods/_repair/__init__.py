"""Chains of changes that repair the constraints which the first one violates."""
